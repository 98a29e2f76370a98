import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "jsonc-parser";
import { expect, test } from "vitest";
import { checkDeployable } from "../../infra/configuration/deployable.ts";
import { editConfiguration } from "../../infra/configuration/edit.ts";
import { readConfiguration } from "../../infra/configuration/read.ts";
import { federation } from "../support/cloud/federation.ts";
import { ENCODINGS, launch, peerwayHere, ROOT } from "../support/command.ts";
import { openssl } from "../support/openssl.ts";
import { lacksTool } from "../support/reference.ts";
import { scratchFolder } from "../support/scratch.ts";

const folder = scratchFolder();
const group = federation(folder);
const { tls } = group.configure("peer");
const [root] = group.authorities;

function place(certificate = tls) {
  const cwd = mkdtempSync(join(folder, "init-"));
  writeFileSync(join(cwd, "all.pem"), certificate.chain + root.cert + certificate.key);
  writeFileSync(join(cwd, "chain.pem"), certificate.chain);
  const path = join(cwd, "peerway.config.json");
  return {
    cwd,
    path,
    init: (...args) => peerwayHere(["init", ...args], { cwd }),
    written: () => parse(readFileSync(path, "utf8")),
  };
}

test("a certificate and a Group's name are enough, and only what applies is written", async () => {
  const { init, written, path } = place();
  const { status, stdout } = await init("--cert", "all.pem", "--group", "digikoppeling");
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/Peer id-peer, The peer.*its root is 'CN=CA 1', SHA-256 .*deploy/s),
  ]);
  expect(written()).toEqual({
    $schema: expect.any(String),
    group: { id: "digikoppeling", trustAnchors: ["peerway.roots.pem"], intermediates: ["peerway.intermediates.pem"] },
    fsc: {
      peerId: "id-peer",
      managerAddress: "https://manager.peer.test",
      directories: [{ peerId: "00000001805544434000", address: "https://digikoppeling.fsc-directory.nl" }],
    },
    aws: { tlsFiles: { cert: "all.pem" }, managerCertificate: { file: "peerway.manager.pem" } },
  });
  expect(checkDeployable(readConfiguration(path), { isBeforeAcm: true })).toEqual([]);
});

test("a large key gets the container ingress, and no secret leaves an encrypted file", async () => {
  const { cwd, written, path } = place(group.configure("peer", { tlsKey: "RSA-3072" }).tls);
  openssl("pkcs12", "-export", "-in", join(cwd, "all.pem"), "-out", join(cwd, "tls.pfx"), "-passout", "pass:hush");
  const flags = [
    "--group",
    "own",
    "--inway",
    "inway.peer.test",
    "--outway-clients",
    "10.0.0.0/16",
    "--hosted-zone",
    "Z1=peer.test",
  ];
  const { child, done } = launch(
    process.execPath,
    [`${ROOT}cli/main.ts`, "init", "--cert", "tls.pfx", "--password-stdin", ...flags],
    { cwd },
  );
  child.stdin.end("hush\n");
  expect(await done).toMatchObject({ status: 0, stdout: expect.stringMatching(/3072 bits.*Fargate/s) });
  expect(written().aws).toMatchObject({ ingress: "container", signingKeys: [{ spec: "RSA_3072" }] });
  expect(checkDeployable(readConfiguration(path))).toEqual([]);
  const made = readdirSync(cwd).filter((name) => name.startsWith("peerway."));
  expect(made.map((name) => readFileSync(join(cwd, name), "utf8")).join()).not.toMatch(/PRIVATE|hush/);
});

test.for([
  [["--cert", "chain.pem"], /Add --group and --ca\./],
  [["--cert", "all.pem", "--group", "g", "--inway", "other.peer.test"], /other.peer.test is not among its/],
  [["--cert", "all.pem", "--group", "g", "--directory", "https://a.test"], /--directory must be like/],
  [["--cert", "all.pem", "--group", "g", "--hosted-zone", "Z1=other.test"], /aws.hostedZone.name: does not hold/],
  [["--cert", "all.pem", "--group", "g", "--ca", federation(folder).authorities[0].certFile], /neither a trust anchor/],
  [["--group", "g"], /--cert/],
])("a mistake is named, and leaves no file behind (%#)", async ([args, message]) => {
  const { init, cwd } = place();
  expect(await init(...args)).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  expect(readdirSync(cwd)).toEqual(["all.pem", "chain.pem"]);
});

test.skipIf(lacksTool("script"))("on a terminal it asks for the rest", async () => {
  const { cwd, written } = place();
  const command = `'${process.execPath}' '${ROOT}cli/main.ts' init --cert all.pem`;
  const { child, output, done } = launch("script", ["-qec", command, "/dev/null"], { cwd });
  for (const [question, answer] of [
    ["Group's ID", "acc-digikoppeling"],
    ["[manager.peer.test]", ""],
    ["Inway's host", "inway.peer.test"],
    ["use the Outway", ""],
    ["Route 53", ""],
    ["alarms", "ops@peer.test"],
  ]) {
    await expect.poll(() => output.stdout).toContain(question);
    child.stdin.write(`${answer}\r`);
  }
  expect(await done).toMatchObject({ status: 0 });
  expect(written()).toMatchObject({
    fsc: { inwayAddress: "https://inway.peer.test", directories: [{ address: expect.stringMatching(/acc-.*:8443$/) }] },
    aws: { alarmEmails: ["ops@peer.test"] },
  });
});

test.for(Object.entries(ENCODINGS))("an edit keeps the comments of a file with %s", async ([, encode]) => {
  const { path } = place();
  writeFileSync(path, encode('{\n  // Ours.\n  "aws": {}\n}\n'));
  await editConfiguration(path, [[["aws", "adopt", "table"], "copy"]]);
  expect(readFileSync(path, "utf8")).toMatch("// Ours.");
  expect(parse(readFileSync(path, "utf8"))).toEqual({ aws: { adopt: { table: "copy" } } });
});
