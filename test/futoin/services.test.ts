import {
  createDecipheriv,
  createHmac,
  createPublicKey,
  diffieHellman,
  generateKeyPairSync,
  hkdfSync,
  privateDecrypt,
} from "node:crypto";
import { encode } from "@msgpack/msgpack";
import { describe, expect, test } from "vitest";
import { rsaKey } from "../ocen/support.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { send } from "../support/http.ts";
import { newAddress, QUICK } from "../support/modules.ts";
import { createWorld, expectRefused } from "../support/world.ts";
import { AUTH_ID, baseOf, derive, futoInOf, invoker, masterSec } from "./support.ts";

const world = await createWorld({ directory: { modules: { ...QUICK, futoin: { id: AUTH_ID } } } });
const hub = world.directory;
const { post, signed, ping, addService, manage } = futoInOf(hub);
const inPublic = (options) => hub.visit("/futoin/", { ...options, from: newAddress() });
const asOperator = ({ headers, ...options }) =>
  send(`http://127.0.0.1:${hub.ports.admin}/futoin`, {
    ...options,
    headers: { ...headers, authorization: `Bearer ${hub.environment.PEERWAY_ADMIN_SECRET}` },
  });
const client = (iface, credentials, pass = inPublic) =>
  invoker(world, pass, iface.includes(":") ? iface : `futoin.${iface}:0.4`, credentials);

const [shop, caller] = [await addService(), await addService()];
const self = await manage("manage:ensureService", { hostname: "auth", domain: "example.org" });
const secretFor = (user, service, for_mac) => manage("stateless.manage:genNewSecret", { user, service, for_mac });
const user = shop.local_id;
const KINDS = {
  master: shop,
  mac: { user, macKey: await secretFor(user, self, true) },
  clear: { user, password: await secretFor(user, self, false) },
};
const SECURITY_ERROR = { e: "SecurityError", edesc: "Authentication failed" };
const PING = { f: "futoin.ping:1.0:ping", p: { echo: 1 } };
const info = ({ local_id, global_id }) => ({ local_id, global_id });
const base = baseOf(PING);
const source = { source_ip: "192.0.2.1" };

test("clear text and HMD5 are off until they are configured", async () => {
  expect(await post({ ...PING, sec: `${user}:${KINDS.clear.password}` })).toEqual(SECURITY_ERROR);
  expect(await ping(shop, {}, { algo: "HMD5" })).toEqual(SECURITY_ERROR);
  expect(await commandHere(hub).json("futoin", "setup", '{"clear_auth":true}')).toMatchObject({
    clear_auth: true,
    domains: [AUTH_ID],
  });
  expect(await post({ ...PING, sec: { user, secret: KINDS.clear.password } })).toEqual({ r: { echo: 1 } });
});

describe.each(Object.keys(KINDS))("the real client, with %s credentials,", (kind) => {
  test("pings, and uses the defence", async () => {
    for (const iface of ["futoin.ping:1.0", "futoin.anonping:1.0"])
      expect(await (await client(iface, KINDS[kind]))("ping", { echo: -7 })).toEqual({ echo: -7 });
    const defense = await client("defense", KINDS[kind]);
    const open = () => defense("onCall", { user: info(caller), client: source, request: PING });
    await defense("onResult", { ...(await open()), response: { r: {} } });
    const { refid } = await open();
    await defense("onFail", { refid, error: "OutOfStock", error_info: "" });
    // The client does not wait for a function that has no result.
    await expect
      .poll(async () => (await hub.snapshot()).filter(({ pk }) => pk.S.startsWith("futoin#calls")))
      .toEqual([]);
    const again = signed(shop, "futoin.defense:0.4:onFail", { refid, error: "OutOfStock", error_info: "" });
    expect((await post(again)).edesc).toMatch(/not that of an open call/);
  });
});

test("the real client, with clear credentials, will not call an interface that requires a signature, and would be refused", async () => {
  await expect(client("auth.stateless", KINDS.clear)).rejects.toThrow(/SecurityError/);
  const message = { f: "futoin.auth.stateless:0.4:checkClear", p: {}, sec: `${user}:${KINDS.clear.password}` };
  expect(await post(message)).toEqual(SECURITY_ERROR);
});

describe.each(["master", "mac"])("the real client, with %s credentials,", (kind) => {
  test("checks stateless callers, and signs its replies to them", async () => {
    const call = await client("auth.stateless", KINDS[kind]);
    const [key, secret] = [await secretFor(caller.local_id, user, true), await secretFor(caller.local_id, user, false)];
    const mac = (bytes) => createHmac("sha512", Buffer.from(key, "base64")).update(bytes).digest("base64");
    const sec = { user: caller.local_id, algo: "HS512", sig: mac(base) };
    const reply = baseOf({ r: { echo: 1 } });
    await expect(call("genMAC", { base: reply, reqsec: sec })).rejects.toThrow(/SecurityError/);
    expect(await call("checkMAC", { base, sec, source })).toEqual(info(caller));
    expect(await call("genMAC", { base: reply, reqsec: sec })).toBe(mac(reply));
    expect(await call("checkClear", { sec: { user: caller.local_id, secret }, source })).toEqual(info(caller));
    expect(await call("getMACSecret", { user: caller.local_id })).toBe(key);
    await expect(call("checkMAC", { base: reply, sec, source })).rejects.toThrow(/SecurityError/);
    await expect(call("checkClear", { sec: { user, secret: KINDS.clear.password }, source })).rejects.toThrow(
      /SecurityError/,
    );
    await expect(call("getMACSecret", { user })).rejects.toThrow(/NotSet/);
  });

  test("checks master MACs that were made for it, and for no other Service", async () => {
    const call = await client("auth.master", KINDS[kind]);
    const how = { algo: "HS384", kds: "HKDF512" };
    const sec = masterSec(caller, shop.global_id, base, how);
    expect(await call("checkMAC", { base, sec, source })).toEqual(info(caller));
    expect(await call("genMAC", { base: Buffer.from("r:echo:1;;"), reqsec: sec })).toBe(
      masterSec(caller, shop.global_id, "r:echo:1;;", how).sig,
    );
    await expect(call("checkMAC", { base, sec: masterSec(caller, AUTH_ID, base), source })).rejects.toThrow(
      /SecurityError/,
    );
    await expect((await client("auth.master", caller))("genMAC", { base, reqsec: sec })).rejects.toThrow(
      /SecurityError/,
    );
    moveClock(601);
    await expect(call("genMAC", { base, reqsec: sec })).rejects.toThrow(/SecurityError/);
    if (kind === "mac")
      await expect(call("exposeDerivedKey", { base, sec, source })).rejects.toThrow(/PleaseReauth: ExceptionalOps/);
  });

  test("manages through the admin API, and through no other", async () => {
    const [general, stateless, master] = await Promise.all(
      ["auth.manage", "auth.stateless.manage", "auth.master.manage"].map((iface) =>
        client(iface, KINDS[kind], asOperator),
      ),
    );
    expect(await general("setup", { domains: [AUTH_ID], key_bits: 512, password_len: 20 })).toBe(true);
    expect(await general("genConfig")).toMatchObject({ key_bits: 512, mac_auth: true, def_service_ms_max: 10 });
    const local_id = await general("ensureUser", { user: kind, domain: "example.org" });
    const service = await general("ensureService", { hostname: kind, domain: "example.org" });
    expect(await general("ensureUser", { user: kind.toUpperCase(), domain: "example.org" })).toBe(local_id);
    expect(await hub.admin.all("/users")).toContainEqual(expect.objectContaining({ email: `${kind}@example.org` }));

    await expect(master("getNewPlainSecret", { user: local_id })).rejects.toThrow(/NotSet/);
    expect(await general("setUserInfo", { local_id, ms_max: 1 })).toBe(true);
    expect(await general("getUserInfo", { local_id })).toMatchObject({
      global_id: `${kind}@example.org`,
      is_service: false,
      is_enabled: true,
      ms_max: 1,
      ds_max: 1,
    });
    const { id: msid, secret } = await master("getNewPlainSecret", { user: local_id });
    expect((await ping({ msid, secret })).r).toEqual({ echo: 1 });
    expect((await post(signed({ msid, secret }, "futoin.auth.stateless:0.4:getMACSecret", { user }))).e).toBe(
      "Unauthorized",
    );
    await general("setUserInfo", { local_id, is_enabled: false });
    expect(await ping({ msid, secret })).toEqual(SECURITY_ERROR);

    for (const for_mac of [true, false]) {
      const slot = { user: local_id, service, for_mac };
      const made = await stateless("genNewSecret", slot);
      expect([made.length, await stateless("getSecret", slot)]).toEqual([for_mac ? 86 : 20, made]);
      expect([await stateless("removeSecret", slot), await stateless("removeSecret", slot)]).toEqual([true, false]);
      await expect(stateless("getSecret", slot)).rejects.toThrow(/NotSet/);
    }
    await expect(general("getUserInfo", { local_id: "A".repeat(22) })).rejects.toThrow(/UnknownUser/);
    await general("setup", { domains: [AUTH_ID], key_bits: 256 });
    await expect((await client("auth.manage", KINDS[kind]))("genConfig")).rejects.toThrow(/PleaseReauth: System/);
  });

  test("polls the events that concern it, from a cursor", async () => {
    const call = await client("futoin.evt.poll:1.1", KINDS[kind]);
    expect(await call("registerConsumer", { component: "LIVE" })).toBe(true);
    const last_id = (await call("pollEvents", { component: "LIVE" })).at(-1).id;
    const [known, stranger] = [await addService(), await addService()];
    await (await client("auth.master", KINDS[kind]))("checkMAC", {
      base,
      sec: masterSec(known, shop.global_id, base),
      source,
    });
    const renewed = await addService({ globalId: known.global_id, reset: true });
    await Promise.all(
      [known, stranger].map(({ local_id }) => manage("manage:setUserInfo", { local_id, is_enabled: false })),
    );
    await Promise.all([true, false].map((for_mac) => secretFor(stranger.local_id, user, for_mac)));

    const events = await call("pollEvents", { component: "LIVE", last_id });
    expect(events.map(({ id }) => id - last_id)).toEqual([1, 2, 3, 4, 5]);
    expect(events).toMatchObject([
      { type: "MSTR_DEL", data: { user: known.local_id, key_id: known.msid } },
      { type: "MSTR_NEW", data: { user: known.local_id, key_id: renewed.msid } },
      { type: "USR_MOD", data: { local_id: known.local_id } },
      ...Array(2).fill({ type: "STLS_NEW", data: { user_id: stranger.local_id, service_id: user } }),
    ]);
    expect(await call("pollEvents", { component: "LIVE", last_id, want: ["USR_MOD"] })).toHaveLength(1);
  });
});

test("the real client gets a caller's derived key, wrapped for itself alone", async () => {
  const exposed = await (await client("auth.master", shop))("exposeDerivedKey", {
    base,
    sec: masterSec(caller, shop.global_id, base),
    source,
  });
  expect(exposed).toMatchObject({ auth: info(caller), etype: "AES", emode: "GCM" });
  const bytes = Buffer.from(exposed.ekey, "base64");
  const decipher = createDecipheriv(
    "aes-256-gcm",
    derive(shop.secret, `${shop.global_id}:ENC`, exposed.prm, "sha256", 32),
    bytes.subarray(-32, -16),
  );
  const key = Buffer.concat([
    decipher.setAuthTag(bytes.subarray(-16)).update(bytes.subarray(0, -32)),
    decipher.final(),
  ]);
  expect(key).toEqual(derive(caller.secret, `${shop.global_id}:MAC`, "20270101"));
});

describe("an exchange of secrets", () => {
  const { publicKey, privateKey } = rsaKey(0);
  const pubkey = btoa(publicKey.export({ type: "spki", format: "pem" }));
  const ask = (signer, p) =>
    post(signed(signer, "futoin.auth.master:0.4:getNewEncryptedSecret", { type: "RSA", pubkey, ...p }));
  const opened = ({ id, esecret }) => ({
    msid: id,
    secret: privateDecrypt(privateKey, Buffer.from(esecret, "base64")).toString("base64"),
  });
  const working = (...all) => Promise.all(all.map(async (credentials) => "r" in (await ping(credentials))));

  test("by RSA leaves two: the new one, and the one that signed for it", async () => {
    const first = await addService();
    const second = opened(await (await client("auth.master", first))("getNewEncryptedSecret", { type: "RSA", pubkey }));
    expect(await working(first, second)).toEqual([true, true]);
    const third = opened((await ask(first)).r);
    expect(await working(first, second, third)).toEqual([true, false, true]);
    const fourth = opened((await ask(third)).r);
    expect(await working(first, third, fourth)).toEqual([false, true, true]);
  });

  test.for([
    ["X25519", 32],
    ["X448", 56],
  ])("by %s opens as the manual says", async ([type, size]) => {
    const pair = generateKeyPairSync(type.toLowerCase());
    const call = await client("auth.master", await addService());
    const der = pair.publicKey.export({ type: "spki", format: "der" });
    const { id, esecret } = await call("getNewEncryptedSecret", { type, pubkey: der.toString("base64") });
    const bytes = Buffer.from(esecret, "base64");
    const ephemeral = createPublicKey({
      key: { kty: "OKP", crv: type, x: bytes.subarray(0, size).toString("base64url") },
      format: "jwk",
    });
    const salt = Buffer.concat([bytes.subarray(0, size), der.subarray(-size)]);
    const keys = Buffer.from(
      hkdfSync(
        "sha256",
        diffieHellman({ privateKey: pair.privateKey, publicKey: ephemeral }),
        salt,
        "FTN8 secret exchange",
        44,
      ),
    );
    const decipher = createDecipheriv("aes-256-gcm", keys.subarray(0, 32), keys.subarray(32)).setAuthTag(
      bytes.subarray(-16),
    );
    const secret = Buffer.concat([decipher.update(bytes.subarray(size, -16)), decipher.final()]).toString("base64");
    expect(await working({ msid: id, secret })).toEqual([true]);
  });

  test("keeps scopes apart, and within ms_max", async () => {
    const main = await addService();
    await manage("manage:setUserInfo", { local_id: main.local_id, ms_max: 2 });
    const scoped = opened((await ask(main, { scope: "a.example.org" })).r);
    const next = opened((await ask(scoped, { scope: "a.example.org" })).r);
    expect(await working(main, scoped, next)).toEqual([true, true, true]);
    for (const [signer, scope] of [[scoped], [scoped, "b.example.org"], [main, "b.example.org"]])
      expect(await ask(signer, { scope })).toMatchObject(SECURITY_ERROR);
  });

  const weak = generateKeyPairSync("rsa", { modulusLength: 1024 }).publicKey.export({ type: "spki", format: "der" });
  test.for([
    { pubkey: "AAAA" },
    { pubkey: weak.toString("base64") },
    { type: "X448" },
    { type: "X25519", pubkey: Buffer.alloc(32).toString("base64") },
  ])("with an unsound key changes nothing (%#)", (p) =>
    expectRefused(hub, () => ask(shop, p), { e: "NotSupportedKeyType", sec: expect.any(String) }),
  );
});

describe("a message", () => {
  const ANON = { f: "futoin.anonping:1.0:ping", p: { echo: 1 } };
  const packed = (value) => Buffer.concat([Buffer.from("MPCK"), encode(value)]);
  const raw = (body, type = "application/futoin+json") =>
    inPublic({ method: "POST", body, headers: { "content-type": type } });

  test("is answered in its own coding and spelling, with its rid", async () => {
    expect(await raw(JSON.stringify({ ...ANON, rid: "C7" }), "application/vnd.futoin+json")).toMatchObject({
      headers: { "content-type": "application/vnd.futoin+json" },
      text: '{"r":{"echo":1},"rid":"C7"}',
    });
    expect((await raw(packed(ANON), "application/futoin+msgpack")).bytes).toEqual(packed({ r: { echo: 1 } }));
    expect(await (await client("futoin.anonping:1.0"))("ping", { echo: 2 })).toEqual({ echo: 2 });
  });

  test("may be a URL, with credentials in its path or in HTTP Basic", async () => {
    const { sec } = signed(shop, PING.f, PING.p);
    const get = async (path, headers) => (await hub.visit(`/futoin/futoin.ping/1.0/ping${path}`, { headers })).body;
    expect((await get(`/${encodeURIComponent(sec)}?echo=1`)).r).toEqual({ echo: 1 });
    expect(await get("?echo=5", { authorization: `Basic ${btoa(`${user}:${KINDS.clear.password}`)}` })).toEqual({
      r: { echo: 5 },
    });
    expect(await get("?echo=5")).toEqual(SECURITY_ERROR);
    expect((await get("/wrong?echo=5", { "sec-fetch-site": "cross-site" })).edesc).toMatch(/another site/);
    expect((await hub.visit("/elsewhere")).status).toBe(404);
  });

  test.for([
    [{ p: { echo: "1" } }, /echo/],
    [{ p: { echo: 1.5 } }, /echo/],
    [{ p: { echo: 2 ** 31 } }, /echo/],
    [{ p: {} }, /echo: is missing/],
    [{ p: { echo: 1, more: 1 } }, /more/],
    [{ p: undefined }, /p: /],
    [{ extra: 1 }, /extra/],
    [{ f: "ping" }, /f: /],
    [{ f: "futoin.anonping:1.0:constructor" }, /no such function/],
    [{ f: "futoin.nothing:1.0:ping" }, /./, "UnknownInterface"],
    [{ f: "futoin.anonping:1.1:ping" }, /1\.0/, "NotSupportedVersion"],
    [{ f: "futoin.anonping:2.0:ping" }, /1\.0/, "NotSupportedVersion"],
    [{ sec: "-internal" }, /./, "SecurityError"],
    [{ sec: `-hmac:${user}:HS256:AAAA` }, /./, "SecurityError"],
  ])("is refused with %j, and changes nothing", ([changes, text, e = "InvalidRequest"]) =>
    expectRefused(hub, () => post({ ...ANON, ...changes }), { e, edesc: expect.stringMatching(text) }),
  );

  test.for([
    ["another media type", JSON.stringify(ANON), "application/json"],
    ["a space before it", ` ${JSON.stringify(ANON)}`],
    ["CBOR", "CBOR\xa0"],
    ["too many bytes", JSON.stringify({ ...ANON, rid: "x".repeat(65_536) })],
    ["MessagePack that is cut short", packed(ANON).subarray(0, -1)],
    ["a date in it", packed({ ...ANON, sec: new Date(0) })],
    ["half a surrogate pair", packed({ ...ANON, sec: "a\ud800" })],
    ["a length that it only claims", Buffer.from("MPCK\xdd\xff\xff\xff\xff", "latin1")],
    ["lengths that it only claims, many times over", Buffer.from(`MPCK${"\xdc\xff\xff".repeat(21_000)}`, "latin1")],
    ["deep nesting", Buffer.from(`MPCK${"\x81\xa1a".repeat(5000)}\xc0`, "latin1")],
  ])("with %s is an InvalidRequest", async ([, body, type]) => {
    expect(await raw(body, type)).toMatchObject({ status: 200, body: { e: "InvalidRequest" } });
  });
});

test("the command adds a Service once, and the table holds no secret that could be used", async () => {
  const command = commandHere(hub);
  const added = await command.json("futoin", "service", "add", "new.example.org");
  expect(added).toEqual({
    local_id: expect.any(String),
    global_id: "new.example.org",
    msid: expect.any(String),
    secret: expect.any(String),
    auth_service_id: AUTH_ID,
  });
  await expect(addService({ globalId: added.global_id })).rejects.toThrow(/--reset/);
  await expect(addService({ globalId: AUTH_ID })).rejects.toThrow(/itself/);
  const stored = JSON.stringify(await hub.snapshot());
  expect([added.secret, KINDS.mac.macKey, KINDS.clear.password].filter((secret) => stored.includes(secret))).toEqual(
    [],
  );
  expect((await ping(added)).r).toEqual({ echo: 1 });
  await command.json("futoin", "service", "remove", added.global_id);
  expect(await ping(added)).toEqual(SECURITY_ERROR);
});
