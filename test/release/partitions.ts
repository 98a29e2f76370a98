import { globSync } from "node:fs";
import { join } from "node:path";
import { DynamoDBClient, ListTablesCommand, paginateScan } from "@aws-sdk/client-dynamodb";
import dynalite from "dynalite";
import { serve } from "../support/http.ts";

/** The kinds of partition that a version has: those in its manual, and those in its source that the manual sums up. */
export function kindsOf(version) {
  const [, table] = /^\| Partition \|.*\n((?:\|.*\n)+)/m.exec(version.text("docs/architecture.md"));
  const listed = table
    .split("\n")
    .flatMap((row) => [...(row.split("|")[1] ?? "").matchAll(/`(.+?)`/g)].map(([, kind]) => kind));
  const source = globSync("{shared,functions}/**/*.ts", { cwd: version.root }).map(version.text).join("\n");
  const spelledOut = listed
    .filter((kind) => kind.endsWith("#..."))
    .flatMap((kind) => source.match(new RegExp(`(?<=["\`])${kind.slice(0, -3)}[a-z-]+#?`, "g")) ?? [])
    .map((kind) => (kind.endsWith("#") ? `${kind}...` : kind));
  return [...new Set([...listed, ...spelledOut])];
}

export function isOfKind(partition, kind) {
  return new RegExp(`^${kind.replace(/[A-Z]+/g, "[^#]+").replace("...", ".+")}$`).test(partition);
}

/** The partitions in all tables of a local Group that is not running. */
export async function partitionsIn(folder) {
  const server = await serve(dynalite({ path: join(folder, "aws/dynamodb") }));
  const client = new DynamoDBClient({
    endpoint: `http://127.0.0.1:${server.port}`,
    region: "eu-central-1",
    credentials: { accessKeyId: "local", secretAccessKey: "local" },
    defaultsMode: "standard",
  });
  try {
    const partitions = new Set();
    for (const TableName of (await client.send(new ListTablesCommand())).TableNames) {
      for await (const { Items } of paginateScan({ client }, { TableName })) {
        for (const { pk } of Items) partitions.add(pk.S);
      }
    }
    return [...partitions];
  } finally {
    client.destroy();
    await server.close();
  }
}
