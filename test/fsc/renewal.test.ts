import { once } from "node:events";
import { Agent } from "node:http";
import { connect } from "node:tls";
import { decodeJwt, decodeProtectedHeader } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { createKey } from "../../infra/local/aws/resources.ts";
import { survey } from "../../shared/fsc/operator/survey.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { keyThumbprint, x5t } from "../support/foreign-peer.ts";
import { certify, SIGNING, TLS } from "../support/openssl.ts";
import { agreed, connected, createWorld, eventually, untilAll } from "../support/world.ts";

const world = await createWorld();
const variables = { PEERWAY_CERTIFICATE_POLL_SECONDS: "0.1" };
const provider = await world.peer({ inway: true, variables });
const consumer = await world.peer({ outway: true, variables });
const service = await world.service();
const asConsumer = commandHere(consumer);
const tokenOf = async (link) =>
  (await consumer.call(`/${link}/`)).body.headers["fsc-authorization"].replace("Bearer ", "");
const tlsFor = (peer, more) =>
  certify(world.folder, { subject: `/serialNumber=${peer.id}/O=New`, issuer: world.issuer, extensions: TLS, ...more });

/** Calls a link without pause, until the returned function gives the statuses that were seen. */
function keepCalling(link) {
  const agent = new Agent({ keepAlive: true });
  const statuses = new Set();
  const loop = { running: true };
  const done = (async () => {
    while (loop.running) {
      statuses.add((await consumer.call(`/${link}/`, { agent, method: "POST", body: "x" })).status);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  })();
  const stop = async () => {
    loop.running = false;
    await done;
    agent.destroy();
    return [...statuses];
  };
  onTestFinished(stop);
  return stop;
}

test("contract renew proposes the successor, in another version if asked, and the link and the alarm follow", async () => {
  const old = await connected(consumer, provider, "renewed", service.url, { version: "1.1", days: 3 });
  const expiring = async () => (await survey(consumer.records, now())).expiring.map(({ contract }) => contract.hash);
  const stop = keepCalling("renewed");
  const successor = await asConsumer.json("contract", "renew", old.hash, "--fsc-version", "2.0.0");
  expect(successor).toMatchObject({
    state: "proposed",
    version: "2.0.0",
    grants: [{ service: old.grants[0].service, outway: old.grants[0].outway }],
  });
  expect(await expiring()).toEqual([old.hash]);
  await provider.decide("accept", successor);
  await eventually(async () => expect(decodeJwt(await tokenOf("renewed")).gth).toBe(successor.grants[0].hash));
  expect([await stop(), await expiring()]).toEqual([[200], []]);
  await expect(provider.admin.call("POST", `/contracts/${old.hash.slice(5)}/renew`, {})).rejects.toThrow(
    /may not propose/,
  );
});

test("a new signing key takes over, old tokens still pass, and open Contracts and undelivered revocations are signed again", async () => {
  const valid = await connected(consumer, provider, "resigned", service.url);
  const ended = await connected(consumer, provider, "ended", service.url);
  await provider.decide("revoke", ended);
  const oldToken = await tokenOf("resigned");
  const signerAt = async (contract) => {
    const { signatures } = await consumer.records.contracts.byHash(contract.hash);
    return decodeProtectedHeader(
      signatures.find(({ peerId, type }) => peerId === provider.id && type === "accept").jws,
    )["x5t#S256"];
  };
  const oldSigner = await signerAt(valid);
  const stubborn = await world.foreign();
  const stranded = await agreed(
    stubborn,
    provider,
    contract("2.0.0", connection("2.0.0", stubborn, provider, "ended")),
  );
  const revokedBy = ({ body }) => decodeProtectedHeader(JSON.parse(body).signature)["x5t#S256"];
  stubborn.answer = (call) => (call.method === "PUT" && revokedBy(call) === oldSigner ? { status: 422 } : undefined);
  await provider.decide("revoke", stranded);

  provider.environment.PEERWAY_SIGNING_KEYS += `,${await createKey(world.aws.environment, "RSA_2048")}`;
  await provider.stop();
  await provider.start();
  const { request: csr } = await provider.admin.call("POST", "/certificates/requests", {});
  const { chain, cert } = certify(world.folder, { csr, issuer: world.issuer, extensions: SIGNING });
  await provider.admin.call("PUT", "/certificates/signing", { cert: chain });

  await eventually(async () => expect(await signerAt(valid)).toBe(x5t(cert)));
  expect([await signerAt(ended), await tokenOf("resigned")]).toEqual([oldSigner, oldToken]);
  await untilAll([provider], stranded, "revoked");
  moveClock(280);
  expect(decodeProtectedHeader(await tokenOf("resigned"))).toMatchObject({ alg: "RS512", "x5t#S256": x5t(cert) });
  const keys = (await (await world.foreign()).get(provider, "/.well-known/jwks.json")).body.keys;
  expect(keys.map(({ kid }) => kid)).toEqual([x5t(cert), oldSigner]);
});

test("both proxies take up a new TLS certificate without dropping a call", async () => {
  await connected(consumer, provider, "steady", service.url);
  const stop = keepCalling("steady");
  const [forInway, forOutway] = [tlsFor(provider), tlsFor(consumer, { sameKeyAs: { keyFile: consumer.key } })];
  await provider.admin.call("PUT", "/certificates/tls", { cert: forInway.chain, key: forInway.key });
  await consumer.admin.call("PUT", "/certificates/tls", { cert: forOutway.chain, key: forOutway.key });
  await eventually(async () => {
    const socket = connect({ host: "127.0.0.1", port: provider.ports.inway, ...consumer.tls });
    await once(socket, "secureConnect");
    const served = socket.getPeerX509Certificate().toString();
    socket.destroy();
    expect([served, decodeJwt(await tokenOf("steady")).cnf["x5t#S256"]]).toEqual([forInway.cert, x5t(forOutway.cert)]);
  });
  expect(await stop()).toEqual([200]);
});

test("for a new Outway key the command proposes the replacements first, and installs once they are valid", async () => {
  await connected(consumer, provider, "rekeyed", service.url);
  await connected(consumer, provider, "by-name", service.url, { outway: { domainName: "localhost" } });
  const fresh = tlsFor(consumer);
  const install = () => asConsumer("cert", "install", fresh.certFile, "--key", fresh.keyFile);
  const proposed = () => provider.admin.all("/contracts", { state: "proposed" });
  const stop = keepCalling("rekeyed");

  expect(await install()).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/not installed yet.*replacements are proposed/),
  });
  const replacements = await proposed();
  expect(replacements.map(({ grants }) => grants[0].service.name)).toContain("rekeyed");
  expect(new Set(replacements.map(({ grants }) => grants[0].outway.publicKeyThumbprint))).toEqual(
    new Set([keyThumbprint(fresh.cert)]),
  );
  expect([(await install()).status, (await proposed()).length]).toEqual([1, replacements.length]);

  for (const replacement of replacements)
    await untilAll([consumer], await provider.decide("accept", replacement), "valid");
  expect((await install()).status).toBe(0);
  for (const link of ["rekeyed", "by-name"]) {
    await eventually(async () => expect(decodeJwt(await tokenOf(link)).cnf["x5t#S256"]).toBe(x5t(fresh.cert)));
  }
  expect(await stop()).toEqual([200]);

  const { chain: cert, key } = tlsFor(consumer);
  await consumer.admin.call("PUT", "/certificates/tls", { cert, key, force: true });
  expect(await proposed()).toEqual([]);
});
