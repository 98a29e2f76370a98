import { createPrivateKey, sign, X509Certificate } from "node:crypto";
import { Agent } from "node:https";
import { v7 as uuidv7 } from "uuid";
import { expect, test } from "vitest";
import { CertificateError } from "../../shared/platform/pki/certificate.ts";
import { CrlError, parseCrl } from "../../shared/platform/pki/crl.ts";
import { connection, contract, hashesOf, now, VERSIONS } from "../support/contracts.ts";
import { send } from "../support/http.ts";
import { fuzz, mutatedBytes, mutatedJson, oddText } from "../support/mutation.ts";
import { CA, certify, revocationList, TLS, toDer } from "../support/openssl.ts";
import { agreed, createWorld } from "../support/world.ts";

const world = await createWorld();
const root = certify(world.folder, { subject: "/CN=Second root", extensions: CA });
// Broken distribution points could name any host, so nothing is fetched.
const crl = { check: false, urls: [], graceHours: 24, refreshMinutes: 15 };
const group = { crl, trustAnchors: [world.ca, root.cert] };
const provider = await world.peer({ inway: true, fsc: { maxUndecided: 1000 }, group });
const service = await world.service();
await provider.offer("permits", service.url);
const [caller, other] = [await world.foreign(), await world.foreign()];
const agent = new Agent({ keepAlive: true });
world.atEnd(() => agent.destroy());

const proposal = (version, outway = caller, more) =>
  contract(version, connection(version, outway, provider, "permits", more));
const callInway = (peer, token) =>
  send(provider.inway, {
    tls: peer.tls,
    agent,
    headers: { "fsc-authorization": token, "fsc-transaction-id": uuidv7() },
  });

async function access(peer) {
  const agreement = await agreed(peer, provider, proposal("2.0.0", peer));
  const token = (await peer.token(provider, agreement.grants[0])).body.access_token;
  for (let calls = 0; calls < 3; calls++) await callInway(peer, token);
  return { ...agreement, token };
}
const [own, theirs] = [await access(caller), await access(other)];

const encoded = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const partsOf = (jws) => jws.split(".", 2).map((part) => JSON.parse(Buffer.from(part, "base64url")));
const inHeader = (bytes) => bytes.toString("latin1").replace(/[^\x21-\x7e\x80-\xff]/g, "?");

/** A JWS with a changed header or payload. With `key`, its signature holds all the same. */
function mutatedJws(dice, jws, key) {
  const [header, payload] = partsOf(jws);
  const parts = dice.pick([
    [mutatedJson(dice, header), payload],
    [header, mutatedJson(dice, payload)],
  ]);
  const input = parts.map(encoded).join(".");
  const signature =
    key && sign("sha256", Buffer.from(input), { key: createPrivateKey(key), dsaEncoding: "ieee-p1363" });
  return `${input}.${signature?.toString("base64url") ?? jws.split(".")[2]}`;
}

test("no cursor or filter shows another Peer's data", async () => {
  for (const peer of [caller, other]) await peer.submit(provider, proposal("1.1", peer));
  const cursorOf = async (peer, list) => (await peer.get(provider, `/${list}?limit=1`)).body.pagination.next_cursor;
  const cursors = await Promise.all(
    [caller, other].flatMap((peer) => ["contracts", "logs", "peers"].map((list) => cursorOf(peer, list))),
  );
  expect(cursors).not.toContain("");
  const filters = [
    "limit",
    "sort_order",
    "grant_hash",
    "grant_type",
    "peer_id",
    "service_name",
    "transaction_ids",
    "after",
  ];
  const seen = new Set();
  const outcomes = await fuzz("cursor", 200, async (dice) => {
    const real = Buffer.from(dice.pick(cursors), "base64url");
    const list = dice.pick([real.toString().split(":")[0], "contracts", "logs", "services"]);
    const bytes = dice.pick([real, mutatedBytes(dice, real), Buffer.from(`${list}:${oddText(dice)}`)]);
    const query = new URLSearchParams({ cursor: bytes.toString("base64url"), limit: "5" });
    query.set("sort_order", dice.pick(["SORT_ORDER_ASCENDING", "SORT_ORDER_DESCENDING"]));
    if (dice.below(3) === 0) query.set(dice.pick(filters), dice.pick([oddText(dice), theirs.grants[0], other.id]));
    const reply = await caller.call(provider, "GET", `/${list}?${query}`, { agent });
    for (const { content } of reply.body?.contracts ?? [])
      seen.add(`contract ${content.grants[0].data.outway.peer_id}`);
    for (const { source } of reply.body?.records ?? []) seen.add(`record ${source.outway_peer_id}`);
    return reply;
  });
  expect(outcomes).toEqual(expect.arrayContaining([200, "ERROR_CODE_INVALID_REQUEST"]));
  expect([...seen].sort()).toEqual([`contract ${caller.id}`, `record ${caller.id}`]);
});

test("broken bodies are refused", async () => {
  const outcomes = await fuzz("body", 150, async (dice) => {
    const made = proposal(dice.pick(VERSIONS));
    const json = { content: made.content, signature: await caller.sign(made) };
    const body = dice.pick([mutatedBytes(dice, JSON.stringify(json)), JSON.stringify(mutatedJson(dice, json))]);
    const [method, path] = dice.pick([
      ["POST", "/contracts"],
      ["PUT", `/contracts/${made.hash}/accept`],
    ]);
    return caller.call(provider, method, path, { body, agent, headers: { "content-type": "application/json" } });
  });
  expect(outcomes).toEqual(expect.arrayContaining(["ERROR_CODE_INVALID_REQUEST", "ERROR_CODE_INVALID_CONTRACT"]));
});

test("odd content under a good signature is refused, or stored and listed", async () => {
  const outcomes = await fuzz("content", 150, async (dice) => {
    const made = proposal("2.0.0", caller, {
      onBehalfOf: dice.pick([other, undefined]),
      properties: { a: [{ b: 1 }] },
    });
    const content = JSON.parse(JSON.stringify(mutatedJson(dice, made.content)));
    const hashes = await Promise.try(hashesOf, content).catch(() => made);
    return caller.submit(provider, { ...made, ...hashes, content }, { agent });
  });
  expect(outcomes).toEqual(expect.arrayContaining([201, "ERROR_CODE_INVALID_CONTRACT"]));
  expect((await provider.admin.all("/contracts")).length).toBeGreaterThan(2);
});

test("broken signatures are refused, also when the right key made them", async () => {
  const outcomes = await fuzz("signature", 120, async (dice) => {
    const made = proposal(dice.pick(VERSIONS));
    const jws = await caller.sign(made);
    const signature = dice.pick([mutatedBytes(dice, jws).toString(), mutatedJws(dice, jws, caller.signing.key)]);
    return caller.submit(provider, made, { signature, agent });
  });
  expect(outcomes).toContain("ERROR_CODE_SIGNATURE_VERIFICATION_FAILED");
});

test("broken token requests get an OAuth error", async () => {
  const form = new URLSearchParams({ grant_type: "client_credentials", scope: own.grants[0], client_id: caller.id });
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  const outcomes = await fuzz("form", 100, (dice) =>
    caller.call(provider, "POST", "/token", { body: mutatedBytes(dice, form.toString()), headers, agent }),
  );
  expect(outcomes).toEqual(expect.arrayContaining(["invalid_request", "invalid_scope", "invalid_client"]));
});

test("no token with other claims reaches the Service", async () => {
  const before = service.calls.length;
  const outcomes = await fuzz("token", 300, (dice) => {
    const token = dice.pick([inHeader(mutatedBytes(dice, own.token)), mutatedJws(dice, own.token), theirs.token]);
    return callInway(caller, token);
  });
  expect(outcomes).toContain("ERROR_CODE_ACCESS_TOKEN_INVALID");
  const signedPart = (token) => token.split(".", 2).join(".");
  for (const { headers } of service.calls.slice(before)) {
    expect(signedPart(headers["fsc-authorization"])).toBe(signedPart(own.token));
  }
});

const element = (tag, body) => Buffer.concat([lengthOf(tag, body.length), body]);

function lengthOf(tag, length) {
  if (length < 128) return Buffer.of(tag, length);
  return length < 256 ? Buffer.of(tag, 0x81, length) : Buffer.of(tag, 0x82, length >> 8, length & 255);
}

/** The start and the end of the contents of the DER element at `at`. */
function spanAt(der, at) {
  const width = der[at + 1] < 128 ? 0 : der[at + 1] & 127;
  const start = at + 2 + width;
  return [start, start + (width ? der.readUIntBE(at + 2, width) : der[at + 1])];
}

/** A certificate or a CRL with broken bytes. Half the time its CA signs it as it is, so that the parser goes on. */
function mutatedDer(dice, der, caKey) {
  if (dice.below(2)) return mutatedBytes(dice, der);
  const [start, end] = spanAt(der, spanAt(der, 0)[0]);
  const signed = element(0x30, mutatedBytes(dice, der.subarray(start, end)));
  const algorithm = der.subarray(end, spanAt(der, end)[1]);
  const signature = element(3, Buffer.concat([Buffer.of(0), sign("sha256", signed, caKey)]));
  return element(0x30, Buffer.concat([signed, algorithm, signature]));
}

const toPem = (der) =>
  `-----BEGIN CERTIFICATE-----\n${der.toString("base64").replace(/.{64}(?=.)/g, "$&\n")}\n-----END CERTIFICATE-----\n`;
const verdict = (run, Expected) =>
  Promise.try(run).then(
    () => "taken",
    (error) => (error instanceof Expected ? "refused" : Promise.reject(error)),
  );

test("broken certificates are refused as such", async () => {
  const more = ["crlDistributionPoints=URI:http://127.0.0.1:1/a.crl", "basicConstraints=critical,CA:FALSE"];
  const issuer = certify(world.folder, { subject: "/CN=Sub", issuer: root, extensions: CA });
  const leaf = caller.certify({ issuer, extensions: [...TLS, ...more] });

  const outcomes = await fuzz("certificate", 1500, (dice) => {
    const chain = dice.below(3)
      ? toPem(mutatedDer(dice, toDer(leaf.cert), issuer.key)) + issuer.chain
      : leaf.cert + toPem(mutatedDer(dice, toDer(issuer.cert), root.key));
    return verdict(() => provider.records.members.admit(chain, now()), CertificateError);
  });
  expect(outcomes.toSorted()).toEqual(["refused", "taken"]);
});

test("broken CRLs are refused as such", async () => {
  const issuer = certify(world.folder, { subject: "/CN=Lists", extensions: CA });
  const sections = [
    "[list]",
    "issuingDistributionPoint=critical,@point",
    "[point]",
    "fullname=URI:http://127.0.0.1:1/a",
  ];
  const der = toDer(revocationList(world.folder, issuer, ["01", "7f02", "00ff"], { sections }));
  const certificate = new X509Certificate(issuer.cert);
  const outcomes = await fuzz("crl", 3000, (dice) =>
    verdict(() => parseCrl(mutatedDer(dice, der, issuer.key), certificate, now()), CrlError),
  );
  expect(outcomes.toSorted()).toEqual(["refused", "taken"]);
});
