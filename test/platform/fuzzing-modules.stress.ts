import { randomUUID } from "node:crypto";
import { Agent } from "node:https";
import { encode } from "@msgpack/msgpack";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeMessage } from "../../shared/futoin/protocol/coding.ts";
import { bearer, eduIdOf } from "../eduid/support.ts";
import { futoInOf } from "../futoin/support.ts";
import { onboard, onboarding } from "../ocen/support.ts";
import { send } from "../support/http.ts";
import { ALL_MODULES, newAddress } from "../support/modules.ts";
import { fuzz, mutatedBytes, mutatedJson } from "../support/mutation.ts";
import { createWorld } from "../support/world.ts";

const world = await createWorld({ directory: { modules: ALL_MODULES } });
const hub = world.directory;
const agent = new Agent({ keepAlive: true });
world.atEnd(() => agent.destroy());

const encoded = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const packed = (value) => Buffer.concat([Buffer.from("MPCK"), encode(value)]);

function mutatedToken(dice, token) {
  const parts = token.split(".");
  const which = dice.below(2);
  return parts.with(which, encoded(mutatedJson(dice, JSON.parse(Buffer.from(parts[which], "base64url"))))).join(".");
}

test("OTTO takes an odd document and serves it, or refuses it", async () => {
  const call = (method, url, json) => send(url, { method, json, tls: hub.tls, agent });
  const entity = ["https://elsewhere.invalid/federations/7"];
  const document = { name: "A", joining: "open", entity, totalResults: 1, itemsPerPage: 1, more: { a: 1 } };
  const outcomes = await fuzz("otto", 60, async (dice) => {
    const { status, body, text } = await call("POST", `${hub.manager}/federations`, mutatedJson(dice, document));
    return { text, status: body.id ? (await call("GET", body.id)).status : status };
  });
  expect(outcomes.sort()).toEqual([200, 400]);
});

test("OCEN keeps a participant's entry whole, and refuses odd tokens", async () => {
  const lender = await onboard(hub, "lender");
  const path = `lender/${lender.id}`;
  const { kid: _, ...jwk } = lender.key.jwk;
  lender.key = { ...lender.key, jwk };
  const document = onboarding({ ...jwk, x5c: ["AAAA"], more: 1 });
  await hub.admin.call("PATCH", `/ocen/participants/${lender.id}`, document);
  await fuzz("ocen", 40, (dice) => lender.registry("PATCH", path, mutatedJson(dice, { id: lender.id, ...document })));
  expect((await lender.registry("GET", path)).body.certificate).toMatchObject(jwk);
  const withToken = (token) => lender.registry("GET", path, undefined, { authorization: `Bearer ${token}` });
  await fuzz("ocen token", 40, (dice) => withToken(mutatedToken(dice, lender.token)));
  expect((await withToken(`${encoded({ alg: "RS256", kid: { toString: 0 } })}.e30.AAAA`)).status).toBe(401);
});

test("edu-ID refuses odd claims and services, or takes them", async () => {
  const { send: ask, app, account } = eduIdOf(hub);
  const { id, key, device } = await app();
  const claims = { aud: `${hub.public}/eduid`, iss: id, sub: "phone", name: "Phone" };
  const outcomes = await fuzz("eduid claims", 50, async (dice) => {
    const changed = mutatedJson(dice, claims);
    const authorization = dice.below(2)
      ? await bearer(key, { ...changed }).catch(() => "Bearer")
      : `Bearer ${mutatedToken(dice, (await bearer(key, claims)).slice(7))}`;
    return ask("POST", "token", authorization, { grant_type: "client_credentials" });
  });
  expect(outcomes).toContain(200);
  const user = await (await device()).signIn((await account({ federationAdmin: true })).email);
  await fuzz("eduid service", 30, (dice) => {
    const mainurl = `https://${randomUUID()}.invalid`;
    const service = { service_uuid: randomUUID(), name: "A", mainurl, token_endpoint: mainurl, rsdurl: "r", info: {} };
    return user.call("PUT", "service-discovery/federation", mutatedJson(dice, service));
  });
});

test("FTN8 answers odd messages with an error of the caller's", async () => {
  const { signed, addService } = futoInOf(hub);
  const shop = await addService({ verified: true });
  const who = { local_id: shop.local_id, global_id: shop.global_id };
  const client = { source_ip: "192.0.2.1", user_agent: "A", misc: { a: 1 } };
  const acds = [{ iface: "a.b", ver: "1.0", params: { a: [1] } }];
  const calls = [
    ["futoin.defense:0.4:onCall", { user: who, client, request: { f: "a" } }],
    ["futoin.auth.service:0.4:declareAccessControl", { access_groups: [{ id: "a", name: { en: "A" }, acds }] }],
    ["futoin.auth.service:0.4:authQueryTemplate", { name: "a", acds: [], result_url: "https://a.example/" }],
    ["futoin.auth.service:0.4:resumeSession", { start_token: "A".repeat(48), client }],
    ["futoin.auth.access:0.4:checkAccess", { user: who, iface: "a.b", ver: "1.0", func: "c" }],
    ["futoin.evt.poll:1.1:pollEvents", { component: "a", last_id: "1", want: ["A"] }],
  ];
  const outcomes = await fuzz("futoin", 120, async (dice) => {
    const [f, p] = dice.pick(calls);
    const body = dice.pick([
      () => JSON.stringify(signed(shop, f, { ...mutatedJson(dice, p) })),
      () => JSON.stringify(signed(shop, f, { ...mutatedJson(dice, p) })),
      () => mutatedBytes(dice, packed({ f, p })),
    ])();
    const headers = { "content-type": `application/futoin+${typeof body === "string" ? "json" : "msgpack"}` };
    const { bytes } = await hub.visit("/futoin", { method: "POST", body, headers, from: newAddress() });
    return decodeMessage(bytes).e ?? "answered";
  });
  expect(outcomes).toContain("answered");
  expect(outcomes).not.toContain("InternalError");
});

test("MessagePack of any JSON and binary data is read back", () => {
  const long = fc.constantFrom(31, 32, 300, 20_000).chain((n) => fc.constantFrom("x".repeat(n), Array(n).fill(1)));
  const map = fc.constant(Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`k${index}`, index])));
  const any = fc.oneof(fc.maxSafeInteger(), fc.integer(), fc.nat(70_000), fc.float({ noNaN: true, min: 1, max: 9 }));
  const value = fc.oneof(any, fc.boolean(), long, map, fc.uint8Array({ maxLength: 600, size: "max" }).map(Buffer.from));
  fc.assert(
    fc.property(fc.array(value, { maxLength: 3 }), (p) => expect(decodeMessage(packed({ p }))).toEqual({ p }) && true),
    { seed: 8 },
  );
});
