import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { bundleOf, program } from "../../infra/programs/programs.ts";
import { preparePeers } from "./local-peers.ts";
import { atMost, median, printTable } from "./report.ts";

const BARE = `
  import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
  import { KMSClient, SignCommand } from "@aws-sdk/client-kms";
  const [table, keys] = [new DynamoDBClient(), new KMSClient()];
  export const handler = (event) => [table.send(new GetItemCommand(event)), keys.send(new SignCommand(event))];`;

const TIMED_IMPORT =
  "const start = performance.now(); await import(process.argv[1]); console.log(performance.now() - start);";

/** Imports each bundle in a new process, as a cold start does. That includes making the clients and the handler. */
export async function benchLoading(folder) {
  const { aws, peers } = await preparePeers(folder, ["peer"]);
  const env = { ...peers[0].environment, PEERWAY_DEPLOYMENT: "bench" };
  const bundles = Object.entries({ clients: bundleOf(BARE), token: program("functions/token.mjs") }).map(
    ([name, bytes]) => {
      const file = join(folder, `${name}.mjs`);
      writeFileSync(file, bytes);
      return { name, file, size: bytes.length, times: [] };
    },
  );
  for (let round = 0; round < 41; round++) {
    for (const { file, times } of bundles) {
      times.push(Number(execFileSync(process.execPath, ["--input-type=module", "-e", TIMED_IMPORT, file], { env })));
    }
  }
  printTable(bundles, {
    BUNDLE: ({ name }) => name,
    KB: ({ size }) => (size / 1000).toFixed(0),
    "LOAD MS": ({ times }) => median(times).toFixed(1),
  });
  const [clients, token] = bundles.map(({ times }) => median(times));
  atMost("Loading the token bundle, as a multiple of the bare clients", token / clients, 1.4);
  await aws.close();
}
