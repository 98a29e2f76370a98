import { decodeJwt } from "jose";
import { v7 as uuidv7 } from "uuid";
import { describe, expect, onTestFinished, test } from "vitest";
import { moveClock } from "../../support/clock.ts";
import { connection, contract, VERSIONS } from "../../support/contracts.ts";
import { refusal, send } from "../../support/http.ts";
import { CA, certify, TLS } from "../../support/openssl.ts";
import { agreed, connected, createWorld, untilAll } from "../../support/world.ts";

const world = await createWorld();
const service = await world.service();
const provider = await world.peer({ inway: true });
const consumer = await world.peer({ outway: true });
const [delegator, owner] = [await world.peer(), await world.peer()];
const peer = await world.foreign();
await provider.offer("permits", service.url);

const callInway = (token, tls = peer.tls) =>
  send(`${provider.inway}/ping`, {
    tls,
    headers: { "fsc-transaction-id": uuidv7(), ...(token && { "fsc-authorization": `Bearer ${token}` }) },
  });

/** Runs a request that must be refused, and checks that the Service heard nothing of it. */
async function expectStopped(request, expected) {
  const before = service.calls.length;
  expect(await request().catch((error) => ({ error }))).toMatchObject(expected);
  expect(service.calls).toHaveLength(before);
}

describe.each(VERSIONS)("Core %s", (version) => {
  async function newToken() {
    const { grants } = await agreed(peer, provider, contract(version, connection(version, peer, provider, "permits")));
    return (await peer.token(provider, grants[0])).body.access_token;
  }

  // To ask for the same twice would propose once.
  let days = 365;

  /** A Contract for our consumer that all Peers on it have accepted, and a way to call by its Grant. */
  async function access({ onBehalfOf, offeredFor } = {}) {
    const name = offeredFor ? `resold-${version}` : "permits";
    if (offeredFor) {
      await provider.offer(name, service.url);
      const published = await provider.publish(name, { onBehalfOf: offeredFor.id, version });
      await offeredFor.decide("accept", published);
      await untilAll([provider, world.directory], published, "valid");
    }
    const proposal = await consumer.connect(provider, name, { version, onBehalfOf: onBehalfOf?.id, days: ++days });
    const others = [provider, onBehalfOf, offeredFor].filter(Boolean);
    for (const other of others) await other.decide("accept", proposal);
    await untilAll([consumer, ...others], proposal, "valid");
    const grantHash = proposal.grants[0].hash;
    return { grantHash, call: () => consumer.call("/ping?n=1", { headers: { "fsc-grant-hash": grantHash } }) };
  }

  async function claimsAtService(parties) {
    const { status, body } = await (await access(parties)).call();
    expect(status).toBe(200);
    return decodeJwt(body.headers["fsc-authorization"].replace("Bearer ", ""));
  }

  test("Inway-Incoming-Request-1: a call with a token passes", async () => {
    expect(await callInway(await newToken())).toMatchObject({ status: 200, body: { url: "/ping" } });
  });

  test("Inway-Incoming-Request-2: a call without a token is refused", () => {
    const expected = refusal(401, "ERROR_CODE_ACCESS_TOKEN_MISSING");
    return expectStopped(() => callInway(), {
      status: 401,
      headers: { ...expected.headers, "www-authenticate": "Bearer" },
      body: { ...expected.body, domain: "ERROR_DOMAIN_INWAY" },
    });
  });

  test("Inway-Incoming-Request-3: a token that is bound to another certificate is refused", async () => {
    const token = await newToken();
    expect((await callInway(token)).status).toBe(200);
    const { chain: cert, key } = peer.certify({ extensions: TLS, sameKeyAs: peer.certificate });
    const expected = refusal(401, "ERROR_CODE_ACCESS_TOKEN_INVALID", /another certificate/);
    await expectStopped(() => callInway(token, { ...peer.tls, cert, key }), expected);
  });

  test("Inway-Incoming-Request-4: an untrusted certificate is refused", async () => {
    const token = await newToken();
    const issuer = certify(world.folder, { subject: "/CN=Other root", extensions: CA });
    const { chain: cert, key } = peer.certify({ issuer, extensions: TLS });
    const closed = { error: { code: expect.stringMatching(/ECONNRESET|EPIPE|ALERT/) } };
    await expectStopped(() => callInway(token, { ...peer.tls, cert, key }), closed);
    await expectStopped(() => callInway(token, { ca: world.ca }), closed);
  });

  test("Inway-Incoming-Request-5: the token reaches the Service", async () => {
    const token = await newToken();
    expect((await callInway(token)).body.headers["fsc-authorization"]).toBe(`Bearer ${token}`);
  });

  test("Inway-Incoming-Request-6: an expired token is refused", async () => {
    const token = await newToken();
    expect((await callInway(token)).status).toBe(200);
    moveClock(300);
    await expectStopped(() => callInway(token), refusal(401, "ERROR_CODE_ACCESS_TOKEN_EXPIRED"));
  });

  test("Outway-IncomingRequest-1: a call is proxied", async () => {
    expect(await (await access()).call()).toMatchObject({ status: 200, body: { method: "GET", url: "/ping?n=1" } });
  });

  test("Outway-IncomingRequest-2: when no token is to be had, the call is refused", async () => {
    const { call } = await access();
    await provider.stop("functions");
    onTestFinished(() => provider.start("functions"));
    await expectStopped(call, refusal(502, "ERROR_CODE_ACCESS_TOKEN_UNAVAILABLE", /nothing listens there/));
  });

  test("Outway-IncomingRequest-3: an Inway that cannot be reached is reported", async () => {
    const { call } = await access();
    await provider.stop("inway");
    onTestFinished(() => provider.start("inway"));
    const expected = refusal(502, "ERROR_CODE_INWAY_UNREACHABLE", /nothing listens there/);
    await expectStopped(call, { ...expected, body: { ...expected.body, domain: "ERROR_DOMAIN_OUTWAY" } });
  });

  test("Integration-ConsumeService-1: a published Service is found, agreed on and called", async () => {
    const name = `found-${version}`;
    await provider.offer(name, service.url);
    await untilAll(
      [provider],
      await provider.admin.call("POST", `/services/${name}/publications`, { version }),
      "valid",
    );
    expect(await consumer.admin.all("/directory/services", { name })).toMatchObject([{ name, peerId: provider.id }]);
    expect(await connected(consumer, provider, name, service.url, { version })).toMatchObject({ version });
    expect(await consumer.call(`/${name}/ping`)).toMatchObject({ status: 200, body: { url: "/ping" } });
  });

  test("Integration-ConsumeService-2: without a Contract a Service cannot be called", () => {
    const { grants } = contract(version, connection(version, consumer, provider, "permits"));
    const call = () => consumer.call("/ping", { headers: { "fsc-grant-hash": grants[0] } });
    return expectStopped(call, refusal(400, "UNKNOWN_GRANT_HASH_IN_HEADER", /unknown/));
  });

  test("Integration-ConsumeServiceAsDelegatee-1: a Service is called on behalf of another Peer", async () => {
    expect(await claimsAtService({ onBehalfOf: delegator })).toMatchObject({
      sub: consumer.id,
      act: { sub: delegator.id },
    });
  });

  test("Integration-ConsumeDelegatedService-1: a delegated Service is called", async () => {
    expect(await claimsAtService({ offeredFor: owner })).toMatchObject({ iss: provider.id, pdi: owner.id });
  });

  test("Integration-ConsumeDelegatedService-2: a delegated Service is called on behalf of another Peer", async () => {
    const claims = await claimsAtService({ offeredFor: owner, onBehalfOf: delegator });
    expect(claims).toMatchObject({ sub: consumer.id, act: { sub: delegator.id }, iss: provider.id, pdi: owner.id });
  });
});
