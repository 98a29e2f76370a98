import { createHash, randomUUID } from "node:crypto";
import { createLocalJWKSet, jwtVerify } from "jose";
import jsonld from "jsonld";
import { describe, expect, test } from "vitest";
import { commandHere } from "../support/command.ts";
import { canonical } from "../support/contracts.ts";
import { CA, certify, TLS } from "../support/openssl.ts";
import { expectRefused } from "../support/world.ts";
import { idOf, ottoWorld } from "./support.ts";

const { world, hub, base, clientOf, owner, member, stranger } = await ottoWorld();
const error = (status, message) => ({ status, body: { error: [expect.stringMatching(message)] } });
const REMOTE = "https://elsewhere.invalid/otto/federation_entity/7";

describe("a Peer cannot", () => {
  const statusOf = async (federation, id) => (await member.join(federation, id)).status;

  test("spoil entity_type for the others, by nesting", async () => {
    const open = await owner.create("/federations", { joining: "open" });
    const entity = await stranger.create("/federation_entity", { type: "uma_rs" });
    const small = await stranger.create("/federations", {
      entity: [await stranger.create("/federations", { entity: [entity] })],
    });
    const many = await Promise.all(Array.from({ length: 101 }, () => member.create("/federations")));
    const large = await member.create("/federations", { entity: many });
    expect(await statusOf(open, large)).toBe("pending");
    for (const each of [large, small]) await owner.join(open, each);
    expect(await owner.get(`${open}?entity_type=uma_rs`)).toMatchObject({
      entity: [entity],
      entity_type_incomplete: [large],
    });
  });

  test("fill a federation with its own members", async () => {
    const open = await owner.create("/federations", { joining: "open" });
    const brought = Array.from({ length: 1000 }, () => randomUUID()).map((id) => ({
      pk: `otto#members#${idOf(open)}`,
      sk: id,
      data: { kind: "federation_entity", id, by: member.id },
    }));
    await hub.records.table.putMany(brought);
    expect(await member.call("POST", open, { name: "More" })).toMatchObject(error(409, /You have brought 1000/));
    expect((await stranger.call("POST", open, { name: "Mine" })).status).toBe(200);
  });

  test("claim another's organization, in any spelling", async () => {
    const theirs = await owner.create("/organization");
    for (const [claim, status] of [
      [{ organization: theirs }, 403],
      [{ providedBy: theirs }, 403],
      [{ "otto:organization": { "@id": theirs } }, 403],
      [{ organization: theirs.replace(base, hub.public) }, 403],
      [{ organization: `${theirs}/` }, 400],
      [{ organization: `${theirs}#` }, 400],
    ]) {
      await expectRefused(hub, () => member.call("POST", "/federation_entity", { name: "x", ...claim }), { status });
    }
  });

  test("become somebody else after consent", async () => {
    const federation = await owner.create("/federations");
    const outer = await owner.create("/federations", { entity: [federation] });
    const entity = await member.create("/federation_entity", { type: "connect_rp", id: "https://rp.invalid" });
    await owner.join(federation, entity);
    await member.call("PUT", entity, { description: "Still the same" });
    expect(await owner.members(federation)).toEqual([entity]);
    await member.call("PUT", entity, { type: "connect_op", id: "https://op.invalid" });
    expect([await owner.members(federation), await owner.members(`${outer}?entity_type=connect_op`)]).toEqual([[], []]);
    expect([await statusOf(federation, entity), (await owner.get(`${federation}/requests`)).requests]).toEqual([
      "pending",
      [entity],
    ]);
    expect(await owner.call("POST", federation, { id: entity, version: 2 })).toMatchObject(error(412, /identity/));
    await owner.call("POST", federation, { id: entity, version: 3 });
    expect(await owner.members(federation)).toEqual([entity]);
  });

  test("join under an If-Match that another has used", async () => {
    const open = await owner.create("/federations", { joining: "open" });
    const racing = await Promise.all(
      [1, 2, 3, 4].map(() => member.call("POST", open, { name: "x" }, { "if-match": '"1"' })),
    );
    expect([racing.map(({ status }) => status).sort(), (await owner.members(open)).length]).toEqual([
      [200, 412, 412, 412],
      1,
    ]);
  });

  test.for(["id", "discoveryURL", "url", "jwks_uri", "otto:discoveryURL"])("store a script as its %s", async (name) => {
    const document = { name: "x", [name]: "JavaScript:alert(1)" };
    expect(await member.call("POST", "/federation_entity", document)).toMatchObject(error(400, /javascript:/));
  });
});

test("an OpenID provider may be written as the proposal's schema writes one", async () => {
  const discoveryURL = "https://idp.invalid/.well-known/openid-configuration";
  const node = {
    "@id": "https://idp.invalid/op",
    "@type": ["otto:OpenID_Provider", "schema:Thing"],
    "otto:discoveryURL": discoveryURL,
    "otto:providedBy": { "@id": "https://elsewhere.invalid/organization/1" },
  };
  const { "@graph": graph } = await member.get("/schema/otto/openid_provider.jsonld");
  expect([graph[0]["@id"], (await member.get("/schema/otto/hash.jsonld"))["@graph"][0]["@id"]]).toEqual([
    "otto:OpenID_Provider",
    "otto:Hash",
  ]);
  for (const document of [node, { "@graph": [...graph, node] }]) {
    const { body } = await member.call("POST", "/federation_entity", document);
    expect(await member.get(body.id)).toMatchObject({
      name: "idp.invalid",
      id: node["@id"],
      type: ["connect_op"],
      discoveryURL,
    });
  }
});

describe.each(["/federations", "/federation_entity", "/organization"])("a record in %s", (path) => {
  test("is created, listed, read, merged and deleted", async () => {
    const created = await owner.call("POST", path, {
      name: "One",
      colour: "red",
      size: { deep: [1] },
      owner: "forged",
    });
    const url = created.body.id;
    expect(created).toMatchObject({ status: 201, headers: { location: url, etag: '"1"' } });
    expect(Object.values(await stranger.get(path)).flat()).toContain(url);
    expect(await owner.call("PUT", url, { name: "Two", colour: null })).toMatchObject({
      status: 200,
      headers: { etag: '"2"' },
    });
    const document = await stranger.get(url);
    expect(document).toMatchObject({ "@id": url, name: "Two", size: { deep: [1] }, owner: owner.id, version: 2 });
    expect(document).not.toHaveProperty("colour");
    expect((await owner.call("PUT", url, document)).status).toBe(200);
    expect(await owner.get(url)).toEqual({ ...document, version: 3 });
    expect((await owner.call("DELETE", url)).status).toBe(200);
    expect(await owner.call("GET", url)).toMatchObject(error(404, /There is no/));
    expect(JSON.stringify((await hub.snapshot()).filter(({ pk }) => pk.S !== "audit"))).not.toContain(idOf(url));
  });

  test("is changed only by its owner, and only in the version that was seen", async () => {
    const url = await owner.create(path);
    for (const [method, json] of [["PUT", { name: "Mine" }], ["DELETE"]]) {
      await expectRefused(hub, () => stranger.call(method, url, json), error(403, /Only its owner/));
      await expectRefused(hub, () => owner.call(method, url, json, { "if-match": '"7"' }), error(412, /If-Match/));
    }
    const racing = await Promise.all([1, 2, 3, 4].map((n) => owner.call("PUT", url, { n }, { "if-match": '"1"' })));
    expect(racing.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
    await Promise.all(["a", "b", "c"].map((name) => owner.call("PUT", url, { [name]: 1 })));
    expect(await owner.get(url)).toMatchObject({ a: 1, b: 1, c: 1, version: 5 });
    expect((await owner.call("GET", url, undefined, { "if-none-match": '"5"' })).status).toBe(304);
  });
});

test.for([
  ["/federations", {}, 400, /name: is missing/],
  ["/federations", [], 400, /must be a JSON object/],
  ["/federations", { name: "x", joining: "maybe" }, 400, /joining/],
  ["/federations", { name: "x", entity: ["https://plain.invalid"] }, 400, /entity\[0\]/],
  ["/federations", { name: "x", entity: [`${base}/federation_entity/${randomUUID()}`] }, 400, /entity: there is no/],
  ["/federations", { name: "x", entity: [], totalResults: 5, itemsPerPage: 0 }, 400, /one page/],
  ["/federations", { name: "x", entity: Array.from({ length: 1001 }, (_, n) => REMOTE + n) }, 413, /1000 members/],
  ["/federation_entity", { name: "x", type: ["saml_sp"] }, 400, /type\[0\]/],
  ["/federation_entity", { name: "x", id: "not a URI" }, 400, /id: must be/],
  ["/federation_entity", { name: "x", organization: `${base}/organization/${randomUUID()}` }, 400, /organization/],
  ["/federation_entity", { name: "x", more: [{ "@context": "https://elsewhere.invalid" }] }, 400, /'@context'/],
  ["/federation_entity", { name: "x", "otto:owner": "another" }, 400, /'otto:owner'/],
  ["/organization", { name: "x", text: "x".repeat(70_000) }, 413, /64 KiB/],
])("a bad document is refused by its field, and changes nothing (%#)", async ([path, json, status, message]) => {
  await expectRefused(hub, () => owner.call("POST", path, json), error(status, message));
});

describe("joining", () => {
  test("needs the owner's consent by default, and a member may always leave", async () => {
    const federation = await owner.create("/federations");
    const asked = await member.call("POST", federation, { name: "Portal", id: "https://portal.invalid/callback" });
    const entity = asked.body.id;
    expect(asked).toMatchObject({ status: 202, body: { status: "pending" } });
    expect(await member.get(entity)).toMatchObject({
      "@id": entity,
      id: "https://portal.invalid/callback",
      owner: member.id,
    });
    expect((await member.join(federation, entity)).status).toBe("pending");
    const seen = await Promise.all(
      [owner, member, stranger].map(async (peer) => (await peer.get(`${federation}/requests`)).requests),
    );
    expect([await owner.members(federation), ...seen]).toEqual([[], [entity], [entity], []]);

    const { etag } = (await owner.call("GET", federation)).headers;
    expect(await owner.join(federation, entity)).toEqual({ id: entity, status: "member" });
    expect((await member.join(federation, entity)).status).toBe("member");
    expect(await stranger.members(federation)).toEqual([entity]);
    expect((await owner.call("PUT", federation, { entity: [] }, { "if-match": etag })).status).toBe(412);

    const leave = (peer) => peer.call("DELETE", `${federation}/${idOf(entity)}`);
    await expectRefused(hub, () => leave(stranger), error(403, /Only its owner/));
    expect([(await leave(member)).status, (await leave(member)).status, await owner.members(federation)]).toEqual([
      200,
      404,
      [],
    ]);
  });

  test("an open federation takes what is the caller's own, and a deleted entity is gone from all", async () => {
    const federations = [
      await owner.create("/federations", { joining: "open" }),
      await owner.create("/federations", { joining: "open" }),
    ];
    const entity = await member.create("/federation_entity");
    await expectRefused(hub, () => stranger.call("POST", federations[0], { id: entity }), error(403, /Only its owner/));
    await expectRefused(hub, () => member.call("POST", federations[0], { id: REMOTE }), error(403, /another registry/));
    for (const federation of federations) expect((await member.join(federation, entity)).status).toBe("member");

    // Also when the tidying that follows fails.
    hub.intercept(({ operation }) => (operation === "BatchWriteItem" ? { status: 400, body: {} } : undefined));
    expect((await member.call("DELETE", entity)).status).toBe(500);
    for (const federation of federations) expect(await owner.members(federation)).toEqual([]);
  });

  test("nests federations and remote members, and entity_type looks through them once", async () => {
    const provider = await member.create("/federation_entity", {
      "@context": "https://fs.invalid/schema/otto/entity/connect_op.jsonld",
    });
    const both = await member.create("/federation_entity", { type: ["connect_op", "uma_as"] });
    const inner = await owner.create("/federations", { entity: [both, provider] });
    const outer = await owner.create("/federations", { entity: [inner, provider, REMOTE] });
    await Promise.all([owner.join(inner, outer), owner.join(outer, outer)]);
    expect(await owner.members(outer)).toEqual([inner, outer, provider, REMOTE].sort());
    expect(await owner.members(`${outer}?entity_type=connect_op`)).toEqual([both, provider].sort());
    expect(await owner.members(`${outer}&entity_type=uma_as`)).toEqual([both]);
    expect(await owner.members(`/federations?federation_id=${idOf(outer)}&entity_type=uma_rs`)).toEqual([]);
    expect(await owner.call("GET", `${outer}?entity_type=saml`)).toMatchObject(error(400, /entity_type must be/));

    const long = `https://elsewhere.invalid/federations/${"é".repeat(200)}`;
    expect(await owner.call("PUT", outer, { entity: [long] })).toMatchObject(error(400, /must be the registry URL/));

    const twin = REMOTE.replace("elsewhere", "other");
    await owner.join(outer, twin);
    expect(await owner.call("DELETE", `${outer}/7`)).toMatchObject(error(409, /Several members/));
    await owner.call("DELETE", `${outer}/7?id=${encodeURIComponent(twin)}`);
    await owner.call("PUT", outer, { entity: [REMOTE, both] });
    expect(await owner.members(outer)).toEqual([both, REMOTE].sort());
  });
});

test("a Peer can have only so many records, and one from outside the Group none", async () => {
  const root = certify(world.folder, { subject: "/CN=Other root", extensions: CA });
  const small = await world.peer({
    modules: { otto: { maxRecordsPerPeer: 2 } },
    group: { trustAnchors: [world.ca, root.cert] },
  });
  const peer = clientOf(await world.foreign(), small.manager);
  const replies = await Promise.all([1, 2].map(() => peer.call("POST", "/organization", { name: "x" })));
  await expectRefused(small, () => peer.call("POST", "/federations", { name: "x" }), error(409, /limit/));
  await peer.call("DELETE", replies[0].body.id);
  await peer.create("/federations");
  const nameless = certify(world.folder, { subject: "/CN=nobody", issuer: root, extensions: TLS });
  const outsider = clientOf({ tls: { cert: nameless.cert, key: nameless.key, ca: world.ca } }, small.manager);
  expect(await outsider.call("GET", "/federations")).toMatchObject(error(403, /certificate is refused/));
  expect((await small.visit("/federations")).status).toBe(404);
  expect((await peer.call("GET", "/federations/fsc-group")).status).toBe(404);
});

test("the FSC Group is a live federation that nobody can change, and that the public cannot see", async () => {
  const late = await world.foreign();
  const peers = await Promise.all((await owner.members("/federations/fsc-group?entity_type=fsc_peer")).map(owner.get));
  const entity = peers.find(({ peer_id }) => peer_id === late.id);
  expect(entity).toMatchObject({ name: late.name, id: late.manager, type: ["fsc_peer"] });
  const own = clientOf(late);
  await expectRefused(hub, () => own.call("PUT", entity["@id"], { name: "x" }), error(403, /mirrors/));
  await expectRefused(hub, () => own.call("POST", "/federations/fsc-group", { name: "x" }), error(403, /announcing/));
  const federation = await owner.create("/federations", { joining: "open" });
  await own.join(federation, entity["@id"]);
  expect(await owner.members(federation)).toEqual([entity["@id"]]);
  expect((await hub.visit("/federations/fsc-group")).status).toBe(404);
  expect((await hub.visit(`/federations/${idOf(federation)}`)).body).toMatchObject({
    entity: [],
    "@id": federation.replace(base, hub.public),
  });
  expect((await hub.visit("/federations", { method: "POST", json: { name: "x" } })).status).toBe(404);
});

test("signed metadata verifies, expires, and pins each entity by a hash that anybody can work out", async () => {
  const entity = await member.create("/federation_entity", { type: "uma_rs", scopes: ["é"] });
  const federation = await owner.create("/federations", { entity });
  const { issuer, jwks_uri } = await owner.get("/.well-known/otto-configuration");
  const keys = createLocalJWKSet(await owner.get(jwks_uri));
  const { text } = await stranger.call("GET", `${federation}/metadata`);
  const { payload } = await jwtVerify(text, keys, { issuer, subject: federation, typ: "otto-federation+jwt" });
  expect(payload).toMatchObject({ exp: payload.iat + 86_400, federation: { entity: [entity] } });
  const {
    "@context": _,
    "@id": __,
    owner: ___,
    version,
    hashValue,
    hashAlgorithm,
    hash,
    hashAlg,
    ...properties
  } = await member.get(entity);
  const expected = createHash("sha256").update(canonical(properties)).digest("hex");
  expect([payload.entity_hashes[entity], hashValue, hash, hashAlgorithm, hashAlg]).toEqual([
    expected,
    expected,
    expected,
    "SHA-256",
    "SHA-256",
  ]);
  expect((await owner.call("GET", `${federation}/metadata`)).text).toBe(text);
  await member.call("PUT", entity, { scopes: [] });
  expect((await owner.call("GET", `${federation}/metadata`)).text).not.toBe(text);
});

test("jsonld expands every document with only our contexts, and drops nothing", async () => {
  const organization = await owner.create("/organization", { url: "https://example.invalid", description: "A town" });
  const more = {
    id: "https://idp.invalid",
    organization,
    providedBy: organization,
    discoveryURL: "https://idp.invalid/d",
    jwksJSONHash: "ab",
    discoveryJSONHash: "cd",
    own: { type: 5, id: 7 },
  };
  const { type: types } = await owner.get("/.well-known/otto-configuration");
  const entities = await Promise.all(
    [[], types, ...types].map((type) => owner.create("/federation_entity", { type, ...more })),
  );
  const federation = await owner.create("/federations", { entity: [...entities, REMOTE], organization });
  await member.create(federation);
  const lists = [
    "/federations",
    "/federation_entity",
    "/organization",
    "/.well-known/otto-configuration",
    "/federations/fsc-group",
  ];
  const urls = [
    ...lists,
    ...entities,
    organization,
    federation,
    `${federation}?entity_type=uma_as`,
    `${federation}/requests`,
    "/schema/otto/entity/type/uma_as",
  ];
  const documents = [
    ...(await Promise.all(urls.map(owner.get))),
    (await hub.visit(`/federations/${idOf(federation)}`)).body,
  ];

  const documentLoader = async (url) => {
    expect([base, hub.public]).toContain(new URL(url).origin);
    return { documentUrl: url, document: await owner.get(url) };
  };
  for (const document of documents) {
    const [expanded] = await jsonld.expand(document, { documentLoader, safe: true });
    const names = Object.keys(expanded);
    expect(names).toHaveLength(Object.keys(document).length - 1);
    expect(names.filter((name) => name.includes("custom#") && !name.endsWith("#own"))).toEqual([]);
  }
  const [expanded] = await jsonld.expand(await owner.get(entities.at(-2)), { documentLoader });
  expect(expanded).toMatchObject({
    "@id": entities.at(-2),
    "http://kantarainitiative.org/otto/schema/type": [{ "@id": `${base}/schema/otto/entity/type/uma_as` }],
    "http://kantarainitiative.org/otto/schema/organization": [{ "@id": organization }],
  });
  for (const name of ["hash", "openid_provider"])
    expect(await owner.get(`/schema/otto/${name}.jsonld`)).toHaveProperty("@context.otto");
  expect((await owner.call("GET", "/schema/otto/nothing")).status).toBe(404);
});

test("the operator makes a federation, consents, and may delete anybody's record", async () => {
  const command = commandHere(hub);
  const { id: federation } = await command.json("federation", "create", "Towns", "--set", '{"region":"north"}');
  const entity = await member.create(federation);
  expect(await command.json("federation", "requests", federation)).toEqual([entity]);
  await command.json("federation", "approve", idOf(federation), idOf(entity));
  expect(await stranger.get(federation)).toMatchObject({
    name: "Towns",
    region: "north",
    owner: hub.id,
    entity: [entity],
  });
  await command.json("federation", "entity", "delete", entity);
  expect((await command("federation", "list")).stdout).toMatch(new RegExp(`${idOf(federation)} +Towns`));
  expect(await stranger.members(federation)).toEqual([]);
});
