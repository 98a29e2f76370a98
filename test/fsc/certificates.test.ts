import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { commandFor, commandHere, ENCODINGS, launch, ROOT } from "../support/command.ts";
import { keyThumbprint } from "../support/foreign-peer.ts";
import { CA, certify, openssl, SIGNING, TLS } from "../support/openssl.ts";
import { lacksTool } from "../support/reference.ts";
import { createWorld, eventually } from "../support/world.ts";

const world = await createWorld();
const peer = await world.peer({ inway: true });
const command = commandHere(peer);
const issue = (more) =>
  certify(world.folder, {
    subject: `/serialNumber=${peer.id}/O=Us/CN=x`,
    issuer: world.issuer,
    extensions: TLS,
    ...more,
  });
const request = async (from, body = {}) => (await from.admin.call("POST", "/certificates/requests", body)).request;

test.each(["RSA_2048", "ECC_NIST_P256", "ECC_NIST_P384", "ECC_NIST_P521"])(
  "OpenSSL accepts the request for a %s key",
  async (keySpec) => {
    const applicant = await world.peer({ keySpec });
    const input = await request(applicant, {
      name: "Súdwest, Fryslân",
      subject: { C: "NL" },
      dnsNames: ["a.example.org"],
    });
    const { stdout, stderr } = spawnSync(
      "openssl",
      ["req", "-verify", "-noout", "-text", "-nameopt", "utf8,sep_semi_plus_space"],
      { input, encoding: "utf8" },
    );
    expect(stdout + stderr).toMatch(/verify OK/);
    expect(stdout).toContain(`C=NL; O=Súdwest, Fryslân; serialNumber=${applicant.id}; CN=127.0.0.1`);
    expect(stdout).toContain("DNS:a.example.org");
  },
);

test.each([
  [{ subject: { C: "Holland" } }, /cannot stand in C/],
  [{ subject: { colour: "red" } }, /not 'colour'/],
  [{ subject: { serialNumber: "12345" } }, /must be the Peer ID/],
])("a request with %o is refused", (body, message) => expect(request(peer, body)).rejects.toThrow(message));

test.each([
  ["another Peer's", () => issue({ subject: "/serialNumber=12345/O=Them" }), /for Peer '12345'/],
  [
    "from another CA",
    () => issue({ issuer: certify(world.folder, { subject: "/CN=Other", extensions: CA }) }),
    /neither a trust anchor/,
  ],
  ["for another key", () => ({ ...issue(), key: issue().key }), /belongs to another certificate/],
  [
    "for another host",
    () => issue({ extensions: [...SIGNING, "subjectAltName=DNS:a.test"] }),
    /127.0.0.1 is not among.*a.test/,
  ],
  ["for servers only", () => issue({ extensions: [TLS[2], "extendedKeyUsage=serverAuth"] }), /lacks clientAuth/],
])("a TLS certificate that is %s is refused, and nothing is stored", async (_name, make, message) => {
  const before = await peer.snapshot();
  const { chain: cert, key } = make();
  await expect(peer.admin.call("PUT", "/certificates/tls", { cert, key, uses: ["inway", "manager"] })).rejects.toThrow(
    message,
  );
  expect(await peer.snapshot()).toEqual(before);
});

test("the command refuses a signing certificate for another key, an encrypted key, and a part that the peer lacks", async () => {
  const { certFile, keyFile } = issue();
  const encrypted = join(world.folder, "encrypted.key");
  openssl("pkey", "-in", keyFile, "-aes128", "-passout", "pass:secret", "-out", encrypted);
  const results = await Promise.all([
    command("cert", "install", certFile),
    command("cert", "install", certFile, "--key", encrypted),
    command("cert", "install", certFile, "--key", keyFile, "--for", "outway"),
  ]);
  const messages = [/not for this peer's key in KMS/, /is encrypted/, /has no outway/];
  expect(results).toMatchObject(messages.map((message) => ({ status: 1, stderr: expect.stringMatching(message) })));
});

describe("a PKCS #12 file", () => {
  const archive = () => {
    const { cert, certFile, keyFile } = issue();
    const file = `${certFile}.pfx`;
    const parts = ["-in", certFile, "-inkey", keyFile, "-certfile", world.issuer.certFile];
    openssl("pkcs12", "-export", ...parts, "-passout", "pass:geheim", "-out", file);
    return { args: ["cert", "install", file, "--for", "inway"], chain: cert + world.issuer.chain };
  };

  test("installs for TLS, with its password on standard input", async () => {
    const { args, chain } = archive();
    const { child, done } = commandFor(peer.folder).start(...args, "--password-stdin");
    child.stdin.end("geheim\r\n");
    expect(await done).toMatchObject({ status: 0 });
    expect((await peer.records.certificate("inway")).chain).toBe(chain);
  });

  test.skipIf(lacksTool("script"))("has its password asked for on a terminal, which does not show it", async () => {
    const { args, chain } = archive();
    const words = [process.execPath, `${ROOT}cli/main.ts`, "--target", peer.folder, ...args];
    const { child, output, done } = launch("script", ["-qec", words.map((word) => `'${word}'`).join(" "), "/dev/null"]);
    await eventually(() => expect(output.stdout).toContain("Password for"));
    child.stdin.write("geheim\r");
    expect(await done).toMatchObject({ status: 0, stdout: expect.not.stringContaining("geheim") });
    expect((await peer.records.certificate("inway")).chain).toBe(chain);
  });
});

test("the admin API takes PKCS #7, and says that it cannot take an encrypted key", async () => {
  const { cert, certFile, key, keyFile } = issue();
  const files = [world.pki.files.root, world.issuer.certFile, certFile].flatMap((file) => ["-certfile", file]);
  const body = { cert: openssl("crl2pkcs7", "-nocrl", ...files), uses: ["inway"] };
  const install = (key) => peer.admin.call("PUT", "/certificates/tls", { ...body, key });
  await expect(install(openssl("pkey", "-in", keyFile, "-aes128", "-passout", "pass:secret"))).rejects.toThrow(
    /is encrypted/,
  );
  await install(key);
  expect((await peer.records.certificate("inway")).chain).toBe(cert + world.issuer.chain);
});

test("a chain in any order and a key install from UTF-16 files", async () => {
  const { cert, key } = issue();
  const [certFile, keyFile] = [world.ca + world.issuer.chain + cert, key].map((text, index) => {
    const path = join(world.folder, `saved-${index}.txt`);
    writeFileSync(path, ENCODINGS["UTF-16LE"](text));
    return path;
  });
  const { certificates } = await command.json("cert", "install", certFile, "--key", keyFile, "--for", "inway");
  expect(certificates.filter(({ publicKeyThumbprint }) => publicKeyThumbprint === keyThumbprint(cert))).toMatchObject([
    { use: "inway" },
  ]);
  expect((await peer.records.certificate("inway")).chain).toBe(cert + world.issuer.chain);
});
