// A peer in the test cloud, from the last steps of `peerway deploy` through a renewal to a restore.
import { X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { editConfiguration } from "../../infra/configuration/edit.ts";
import { readConfiguration } from "../../infra/configuration/read.ts";
import { deployApp } from "../../infra/programs/programs.ts";
import { createCloud } from "../support/cloud/cloud.ts";
import { itemsOf } from "../support/cloud/control-plane.ts";
import { federation } from "../support/cloud/federation.ts";
import { launch } from "../support/command.ts";
import { send, serve } from "../support/http.ts";
import { SIGNING } from "../support/openssl.ts";
import { eventually } from "../support/world.ts";

const cloud = await createCloud();
const group = federation(cloud.folder);
const provider = await group.deploy(cloud, "directory", { fsc: { inwayAddress: "https://inway.directory.test" } });
const consumer = await group.deploy(cloud, "consumer", { fsc: { outway: true } });
cloud.ownedNames = ["*.directory.test"];

const config = ["--config", provider.path];
const failing = (pattern) => ({ status: 1, stderr: expect.stringMatching(pattern) });

/** Does what the CDK would, with the template that `peerway deploy` makes. */
async function deployByHand() {
  const outdir = join(cloud.folder, "by-hand");
  const synthesis = await launch(process.execPath, [deployApp(), provider.path], { env: { CDK_OUTDIR: outdir } }).done;
  expect(synthesis).toMatchObject({ status: 0 });
  await provider.update(JSON.parse(readFileSync(join(outdir, "directory.template.json"), "utf8")));
}

await deployByHand();

describe("a new peer", { timeout: 120_000 }, () => {
  test("is told by doctor to install its certificates, and nothing else", async () => {
    const { stdout } = await provider.command("doctor");
    expect(stdout.match(/^\w+ +.*?:/gm)).toEqual(
      ["signing", "manager", "inway"].map((use) => `problem  certificate ${use}:`),
    );
    expect(stdout).toMatch("peerway cert install FILE --key FILE");
  });

  test("gets its TLS certificate, its DNS records and a signing request from deploy", async () => {
    const { certFile, keyFile } = provider.tls;
    const { status, stdout, stderr } = await provider.command(
      "deploy",
      ...config,
      "--cert",
      certFile,
      "--key",
      keyFile,
    );
    expect([status, stderr]).toEqual([0, expect.stringMatching(/is up to date.*for the manager, inway/s)]);
    expect(stdout).toMatch(
      /manager\.directory\.test +alias +\S+RegionalDomainName\ninway\.directory\.test +alias +\S+DNSName/,
    );
    // Now it needs no key.
    const again = await provider.command.json("deploy", ...config);
    expect(again).toMatchObject({ missing: ["signing"], signingRequest: join(dirname(provider.path), "signing.csr") });

    await eventually(() => provider.ask(consumer, "/v1/peer"));
    const signing = group.issue({ csr: readFileSync(again.signingRequest, "utf8") });
    expect((await provider.command("cert", "install", signing.certFile)).stdout).toMatch(
      /'peerway doctor' finds:.*ok +manager: It answers/s,
    );
    expect(await provider.command.json("deploy", ...config)).toMatchObject({ missing: [] });
  });

  test("is not put in the place of another app's resources, nor on another table", async () => {
    provider.template.Resources.Bucket = { Type: "AWS::S3::Bucket" };
    expect(await provider.command("deploy", ...config)).toMatchObject(failing(/made by another CDK app/));
    delete provider.template.Resources.Bucket;
    await editConfiguration(provider.path, [
      [["aws", "adopt"], { table: `consumer-${consumer.all("DynamoDB::Table")[0].id}` }],
    ]);
    expect(await provider.command("deploy", ...config)).toMatchObject(failing(/may lack revocations/));
    await editConfiguration(provider.path, [[["aws", "adopt"], undefined]]);
  });
});

describe("cert install", { timeout: 120_000 }, () => {
  const { arn } = readConfiguration(provider.path).aws.managerCertificate;
  const serialIn = (pem) => new X509Certificate(pem).serialNumber.toLowerCase();
  async function renew(key) {
    const extensions = [...SIGNING, "subjectAltName=DNS:manager.directory.test,DNS:inway.directory.test"];
    const { certFile, keyFile, serial } = group.issue({
      subject: "/serialNumber=id-directory/O=Directory",
      extensions,
      key,
    });
    const { acm } = await provider.command.json("cert", "install", certFile, "--key", keyFile, ...config);
    const { file, arn: named } = readConfiguration(provider.path).aws.managerCertificate;
    expect([
      named,
      serialIn(readFileSync(join(dirname(provider.path), file))),
      serialIn(cloud.acm[acm.arn].cert),
    ]).toEqual([acm.arn, serial, serial]);
    return acm;
  }

  test("renews the certificate in ACM in its place", async () => {
    expect(await renew("P-256")).toMatchObject({ arn, isServed: true });
  });

  test("imports one of another size beside it, and says what API Gateway needs", async () => {
    const before = readFileSync(provider.path);
    const acm = await renew("RSA-3072");
    expect([acm.arn === arn, acm.isServed, acm.notes.join(" ")]).toEqual([
      false,
      false,
      expect.stringMatching(/peerway deploy.*3072 bits.*"container"/),
    ]);
    writeFileSync(provider.path, before);
  });
});

test("after a restore, what was revoked since the backup is still refused, and the rest works", {
  timeout: 240_000,
}, async () => {
  const service = await serve(createServer((_request, response) => response.end("served")));
  onTestFinished(service.close);
  await group.setUp(consumer);
  const hashes = {};
  for (const name of ["kept", "revoked"]) {
    await provider.operate("PUT", `/services/${name}`, { url: `http://127.0.0.1:${service.port}` });
    hashes[name] = (await consumer.command.json("contract", "connect", provider.id, name)).hash;
    await provider.command.json("contract", "accept", hashes[name]);
    await consumer.operate("PUT", `/links/${name}`, { peerId: provider.id, service: name });
  }
  const call = async (name) => (await send(`${consumer.tasks.outway.url}/${name}/`)).text;
  for (const name of ["kept", "revoked"]) await eventually(async () => expect(await call(name)).toBe("served"));
  cloud.backup = await itemsOf(cloud.environment, `directory-${provider.all("DynamoDB::Table")[0].id}`);
  await provider.command.json("contract", "revoke", hashes.revoked);

  const { table } = await provider.command.json("restore", ...config, "--to", "2026-01-02T03:04Z", "--prepare");
  expect(table).toBe("directory-restored-20260102T030400Z");
  expect(cloud.turnedOn).toEqual(["TTL", "recovery", "protection"].map((what) => `${table} ${what}`));
  expect((await provider.command.json("deploy", ...config, "--plan")).plan[0]).toMatch(
    /^deploy the stack .* removes 1$/,
  );
  await deployByHand();
  await consumer.update({});
  await eventually(async () => expect(await call("kept")).toMatch("on hold after a restore"));

  expect(await provider.command.json("restore", ...config)).toMatchObject({ table, held: [], broughtBack: [] });
  await eventually(async () => expect(await call("kept")).toBe("served"));
  expect(await provider.command.json("contract", "show", hashes.revoked)).toMatchObject({ state: "revoked" });
  expect(await call("revoked")).toMatch("was revoked");
  expect(cloud.denied).toEqual([]);
});
