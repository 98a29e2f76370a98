import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { loadHandler } from "../../functions/handlers.ts";
import { FUNCTIONS } from "../../functions/routes.ts";
import { ROOT } from "../support/command.ts";
import { ALL_MODULES, FOR_APPROVERS } from "../support/modules.ts";
import { departures } from "../support/openapi.ts";
import { noReference } from "../support/reference.ts";
import { createWorld } from "../support/world.ts";

const read = (name) => readFileSync(`${ROOT}events/${name}`, "utf8");
const world = await createWorld();
const group = { id: "example-group", trustAnchors: [world.ca, read("certificates/root.pem")] };
const peer = await world.peer({
  id: "00000000000000000007",
  inway: true,
  group,
  modules: { ...ALL_MODULES, ...FOR_APPROVERS },
  start: false,
});

// The keys behind the samples were not kept. This Manager stands in for the sender's, and publishes its certificate.
const sender = await world.foreign({ id: "00000000000000000042" });
sender.published = [{ chain: read("certificates/signing.pem") }];

const replayed = new Set();

async function replay(name, change) {
  const event = JSON.parse(read(`${name}.json`).replace("https://manager.example.org:443", sender.manager));
  change?.(event);
  const handler = await loadHandler(FUNCTIONS[name], peer.environment);
  const result = await handler(event, {
    awsRequestId: "1",
    getRemainingTimeInMillis: () => 30_000,
  });
  replayed.add(`${name}.json`);
  if (event.rawPath?.startsWith("/v1/") && !noReference) {
    const seen = { method: event.requestContext.http.method, url: event.rawPath, status: result.statusCode };
    expect(departures({ ...seen, code: result.headers["Fsc-Error-Code"], text: result.body })).toEqual([]);
  }
  const text = result?.isBase64Encoded ? atob(result.body) : result?.body;
  return result && { status: result.statusCode, body: text.startsWith("{") ? JSON.parse(text) : text };
}

test("the samples tell a Contract's life, and there is one for each function", async () => {
  expect(await replay("delivery")).toBeUndefined();
  expect(await world.directory.records.peers.get(peer.id)).toMatchObject({ managerAddress: peer.manager });
  await peer.start("functions");

  expect(await replay("admin")).toMatchObject({ status: 200, body: { name: "permits" } });
  expect(await replay("announce")).toMatchObject({ status: 200 });
  expect((await replay("service-discovery")).body.peers).toMatchObject([{ name: "Example Municipality" }]);
  expect(await replay("contracts")).toMatchObject({ status: 201 });
  const [proposal] = await peer.admin.all("/contracts");
  await peer.decide("accept", proposal);
  expect(await replay("token")).toMatchObject({ status: 200, body: { token_type: "bearer" } });
  expect(await replay("logs")).toMatchObject({ status: 200, body: { records: [] } });
  expect(await replay("signatures")).toMatchObject({ status: 201 });
  expect(await peer.stateOf(proposal)).toBe("revoked");

  expect((await replay("admin-peer")).body.items).not.toEqual([]);

  expect(await replay("federations")).toMatchObject({ status: 201 });
  expect((await replay("admin-otto")).body.items).toMatchObject([{ name: "Municipalities" }]);
  expect((await replay("federations-public")).body).toMatchObject({ totalResults: 1 });
  expect(await replay("ocen")).toMatchObject({ status: 401, body: { error: "invalid_client" } });
  expect(await replay("admin-ocen")).toMatchObject({ status: 200, body: { items: [] } });
  expect(await replay("admin-defence")).toMatchObject({ status: 200, body: { items: [] } });
  expect(await replay("admin-users")).toMatchObject({ status: 200, body: { items: [] } });
  expect(await replay("admin-eduid")).toMatchObject({ status: 200, body: { mac_algorithm: "HS256" } });
  expect(await replay("eduid")).toMatchObject({ status: 401, body: { error: "invalid_client" } });
  expect(await replay("eduid-refresh")).toBeUndefined();
  expect(await replay("admin-futoin")).toMatchObject({ status: 200, body: { global_id: "shop.example.org" } });
  expect(await replay("futoin")).toEqual({ status: 200, body: { r: { echo: 1 } } });
  expect(await replay("futoin-pages")).toMatchObject({ status: 200, body: expect.stringContaining("<h1>Sign in") });
  expect(await replay("futoin-sync")).toBeUndefined();
  expect(await replay("retention")).toBeUndefined();
  expect(await replay("console")).toMatchObject({ status: 200, body: expect.stringContaining("/console/console.js") });
  expect(await replay("admin-console")).toMatchObject({ status: 200, body: { hasSecret: false } });
  expect(await replay("notices")).toBeUndefined();

  const expected = Object.keys(FUNCTIONS)
    .map((name) => `${name}.json`)
    .sort();
  expect([...replayed].sort()).toEqual(expected);
  expect(
    readdirSync(`${ROOT}events`)
      .filter((name) => name.endsWith(".json"))
      .sort(),
  ).toEqual(expected);
});

test("an event without its client certificate, or without IAM's word, is refused", async () => {
  const anonymous = ({ requestContext }) =>
    Object.assign(requestContext, { authentication: undefined, authorizer: undefined });
  expect(await replay("announce", anonymous)).toMatchObject({
    status: 400,
    body: { message: expect.stringMatching(/there is none/) },
  });
  expect(await replay("token", anonymous)).toMatchObject({ status: 400, body: { error: "invalid_client" } });
  expect(await replay("admin", anonymous)).toMatchObject({ status: 403 });
});

test("a certificate that the truststore let through, and the Group does not trust, is refused", async () => {
  peer.configure({ group: { trustAnchors: [world.ca] } });
  expect((await replay("announce")).body.code).toBe("ERROR_CODE_PEER_CERTIFICATE_VERIFICATION_FAILED");
});
