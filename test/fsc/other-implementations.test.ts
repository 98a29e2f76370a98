// Managers that are not ours: how they refuse, list and write Contracts.
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { decodeJwt } from "jose";
import { afterEach, describe, expect, test } from "vitest";
import { moveClock } from "../support/clock.ts";
import { commandHere, peerwayHere } from "../support/command.ts";
import { connection, contract, hashesOf, now } from "../support/contracts.ts";
import { serve } from "../support/http.ts";
import { agreed, createWorld } from "../support/world.ts";

const world = await createWorld();
const [other, catalogue] = [await world.foreign(), await world.foreign()];
const directories = [{ peerId: catalogue.id, address: catalogue.manager }];
const us = await world.peer({ inway: true, outway: true });
const browser = await world.peer({ outway: true, fsc: { directories } });
await us.offer("permits");
afterEach(() => {
  other.answer = undefined;
  catalogue.answer = undefined;
});

const connect = () => us.connect(other, "theirs", { serviceDelegator: false });

test.each([
  ["<html><style>p{}</style><h1>400 Bad\n Request</h1></html>", "answered 400: '400 Bad Request'."],
  ['{"detail":"no \u001b[2J"}', `answered 400: '{"detail":"no \\u001b[2J"}'.`],
  ["x".repeat(9000), `answered 400: '${"x".repeat(197)}...'.`],
])("a refusal that is not FSC's shows what was said (%#)", async (raw, expected) => {
  other.answer = ({ method }) => (method === "POST" ? { status: 400, raw } : undefined);
  const proposal = await connect();
  expect(proposal.undelivered[0].lastError).toContain(expected);
  other.answer = undefined;
  await us.decide("revoke", proposal);
});

describe("a signature that was stored though its answer was lost", () => {
  /** It keeps what comes first, fails as `first` says, and refuses every repeat. */
  function keeping(first) {
    const copies = new Map();
    other.answer = ({ method, url, body }, response) => {
      if (url.startsWith("/v1/contracts?")) return { status: 200, json: { contracts: [...copies.values()] } };
      if (method === "GET") return undefined;
      const { content, signature } = JSON.parse(body);
      const { type } = decodeJwt(signature);
      const signatures = copies.get(content.iv)?.signatures ?? {};
      if (signatures[type]) return { status: 422, json: { code: "ERROR_CODE_DUPLICATE", message: "Known" } };
      copies.set(content.iv, { content, signatures: { ...signatures, [type]: { [us.id]: signature } } });
      return first(response);
    };
  }

  test("is delivered no more once a pull has seen it there, also when it ends the Contract", async () => {
    keeping(() => ({ status: 504, raw: "" }));
    const proposal = await connect();
    expect(proposal.undelivered).toHaveLength(1);
    expect((await us.decide("pull", proposal)).undelivered).toEqual([]);

    expect((await us.decide("revoke", proposal)).undelivered).toHaveLength(1);
    moveClock(61);
    await us.runSchedule();
    expect((await us.show(proposal)).undelivered).toEqual([]);
  });

  test("is not taken for a refused proposal", async () => {
    keeping((response) => {
      response.socket.destroy();
      return { status: 504, raw: "" };
    });
    expect(await connect()).toMatchObject({ state: "proposed", undelivered: [] });
  });
});

describe("another Directory's list", () => {
  const entry = (name, more) => ({
    data: { name, protocol: "PROTOCOL_TCP_HTTP_1.1", peer: { id: other.id, name: "Other" }, ...more },
  });
  const listing = (answer) => {
    catalogue.answer = ({ url }) => {
      const peers = [{ id: 7 }, { id: other.id, name: "Other", manager_address: other.manager }];
      if (url.startsWith("/v1/peers")) return { status: 200, json: { peers } };
      return url.startsWith("/v1/services")
        ? { status: 200, json: answer(new URL(url, other.manager).searchParams) }
        : undefined;
    };
  };

  test("may be null, and may end with an empty page", async () => {
    listing(() => ({ services: null, pagination: null }));
    expect(await browser.admin.all("/directory/services")).toEqual([]);
    listing((query) => ({ services: query.has("cursor") ? [] : [entry("a")], pagination: { next_cursor: "a" } }));
    expect(await browser.admin.all("/directory/services")).toMatchObject([{ name: "a" }]);
  });

  test("loses only its odd entries, which are reported, and which connect does not take for an answer", async () => {
    listing(() => ({ services: [entry("a"), entry(7), null, entry("b", { properties: null, delegator: null })] }));
    const { stdout, stderr, status } = await commandHere(browser)("directory", "services", "--json");
    expect([status, JSON.parse(stdout).map(({ name }) => name)]).toEqual([0, ["a", "b"]]);
    expect(stderr).toMatch(/^Entry 2 was skipped: data.name: expected string.*\nEntry 3 was skipped/);
    expect(await browser.admin.get("/directory/peers")).toMatchObject({
      items: [{ id: other.id }],
      skipped: [expect.stringMatching(/^Entry 1/)],
    });
    expect(await browser.connect(other, "a")).toMatchObject({ state: "proposed" });
    await expect(browser.connect(other, "unlisted")).rejects.toThrow(/cannot tell.*odd list/);
  });

  test("is not taken for an answer when it never ends", async () => {
    listing((query) => ({ services: [entry("a")], pagination: { next_cursor: `${query.get("cursor")}x` } }));
    await expect(browser.connect(other, "unlisted")).rejects.toThrow(/does not come to an end/);
  });
});

describe("what we propose", () => {
  const grant = connection("2.0.0", us, other, "theirs");
  const { type: _, ...untyped } = grant.service;
  const loose = {
    fsc_version: "1.0.0",
    note: "mine",
    grants: [{ data: { ...grant, service: untyped, properties: {} } }],
  };
  const create = (content) => us.admin.call("POST", "/contracts", { content });

  test("from a draft is in the form that OpenFSC takes, and is dated a minute back", async () => {
    const { warnings } = await create(loose);
    const { content, signature } = JSON.parse(other.received.at(-1).body);
    expect(content).toEqual({
      ...contract("2.0.0", grant).content,
      iv: content.iv,
      validity: content.validity,
      created_at: content.created_at,
    });
    expect(warnings.join()).toMatch(/fsc_version' should be "2.0.0".*service.type' is missing.*properties' is empty/);
    expect(warnings.join()).toContain("'note' is not in the standard");
    for (const time of [content.created_at, content.validity.not_before, decodeJwt(signature).signed_at]) {
      expect(now() - time).toBeGreaterThanOrEqual(60);
    }
  });

  test("from complete content goes out as it is, with a warning where that is due", async () => {
    const { content, hash } = contract("2.0.0", [], loose);
    expect(await create(content)).toMatchObject({
      hash,
      warnings: Array(4).fill(expect.stringMatching(/^OpenFSC may refuse/)),
    });
    expect(await create(contract("2.0.0", grant).content)).not.toHaveProperty("warnings");
  });
});

test.each(["2.0.0", "1.1"])("null stands for an absent member in Core %s", async (version) => {
  const grant = connection(version, other, us, "permits");
  const data = { ...grant, service: { ...grant.service, delegator: null }, delegator: null, properties: null };
  const valid = await agreed(other, us, contract(version, data));
  expect(decodeJwt((await other.token(us, valid.grants[0])).body.access_token)).not.toHaveProperty("prp");
});

describe("OpenFSC's flat form", () => {
  const made = contract("2.0.0", connection("2.0.0", us, other, "theirs"));
  const { fsc_version: _, ...content } = made.content;
  const flat = (more) => ({
    ...content,
    grants: content.grants.map(({ data }) => ({ ...data, properties: null, ...more })),
  });
  const listed = (hash, grantHash) => ({ hash, state: "CONTRACT_STATE_VALID", content: flat({ hash: grantHash }) });
  const saved = (document) => {
    const file = join(world.folder, `${crypto.randomUUID()}.json`);
    writeFileSync(file, JSON.stringify(document));
    return file;
  };
  const wrong = hashesOf({ ...made.content, created_at: 1 });

  test.concurrent.for([
    ["a request", { contract_content: flat() }, 0, undefined],
    ["a listing", listed(made.hash, made.grants[0]), 0, true],
    ["a list of one", { contracts: [listed(made.hash)] }, 0, true],
    ["a listing with another hash", listed(wrong.hash), 1, false],
    ["a listing with another Grant hash", listed(made.hash, wrong.grants[0]), 1, false],
  ])("is hashed from %s", async ([, document, status, matches], { expect }) => {
    const result = await peerwayHere(["contract", "hash", saved(document), "--json"]);
    const json = JSON.parse(result.stdout);
    expect([result.status, json.hash, json.grants, json.matches]).toEqual([status, made.hash, made.grants, matches]);
  });

  test("is proposed, unless it states another hash", async () => {
    const command = commandHere(us);
    expect(await command("contract", "create", saved(listed(wrong.hash)))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/states other hashes/),
    });
    await expect(us.admin.call("POST", "/contracts", { content: listed(wrong.hash) })).rejects.toThrow(
      /states other hashes/,
    );
    const shown = await command.json("contract", "create", saved(listed(made.hash)));
    expect(shown.hash).toBe(made.hash);
    expect((await peerwayHere(["contract", "hash", saved(shown)])).stdout).toMatch(
      /is the same as what Peerway computes/,
    );
  });
});

test("the host name check can be skipped for one Peer, and never the chain or the Peer ID", async () => {
  const [misnamed, another] = [await world.foreign(), await world.foreign()];
  // Their certificates have only 127.0.0.1, and this is the same address.
  const elsewhere = ({ manager }) => manager.replace("127.0.0.1", "[::ffff:7f00:1]");
  const outsider = await world.foreign({
    id: misnamed.id,
    issuer: other.certify({ issuer: undefined, extensions: ["basicConstraints=critical,CA:TRUE"] }),
  });
  const lenient = await world.peer({ fsc: { skipHostNameCheck: [misnamed.id] } });
  const outcome = async (id, server) => {
    server.answer = () => ({ status: 200, json: { records: null } });
    await lenient.records.peers.put(id, { id, name: "", managerAddress: elsewhere(server) });
    await world.directory.records.peers.delete(id);
    return lenient.admin.get(`/peers/${id}/logs`).then(
      () => "reached",
      ({ message }) => message,
    );
  };
  expect(await outcome(misnamed.id, misnamed)).toBe("reached");
  expect(await outcome(another.id, another)).toMatch(/does not have that host/);
  expect(await outcome(misnamed.id, another)).toMatch(/belongs to Peer/);
  expect(await outcome(misnamed.id, outsider)).toMatch(/trust anchor/);
});

test("a caller does not learn what is at the address that it names", async () => {
  const plain = await serve(createServer((socket) => socket.on("error", () => undefined).end("SSH-2.0\r\n")));
  world.atEnd(plain.close);
  const messages = [];
  for (const address of ["https://127.0.0.1:1", `https://127.0.0.1:${plain.port}`, catalogue.manager]) {
    const proposal = contract("2.0.0", connection("2.0.0", other, us, "permits"));
    const { status, body } = await other.submit(us, proposal, { headers: { "fsc-manager-address": address } });
    messages.push(`${status} ${body.message.replace(address, "there")}`);
  }
  expect(new Set(messages)).toEqual(
    new Set(["422 The signer's key set cannot be fetched from a Manager of that Peer at there."]),
  );
});
