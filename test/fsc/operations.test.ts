import { describe, expect, onTestFinished, test } from "vitest";
import { TlsSecret } from "../../shared/platform/keys/tls-secret.ts";
import { awsFailure } from "../support/aws-tap.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { connection, contract, publication } from "../support/contracts.ts";
import { refusal } from "../support/http.ts";
import { certify, TLS } from "../support/openssl.ts";
import { connected, createWorld, expectRefused, untilAll } from "../support/world.ts";

const world = await createWorld();
const service = await world.service();
const [friend, stranger] = [await world.foreign(), await world.foreign()];

describe("rules for accepting", async () => {
  const [PLAIN, DELEGATED] = ["GRANT_TYPE_SERVICE_CONNECTION", "GRANT_TYPE_DELEGATED_SERVICE_CONNECTION"];
  const rule = (changes) => ({
    peers: [friend.id],
    services: ["open"],
    grantTypes: [PLAIN],
    role: "provider",
    properties: false,
    ...changes,
  });
  const autoAccept = [
    rule({}),
    rule({ services: ["delegable"], grantTypes: [DELEGATED] }),
    rule({ peers: "any", services: ["public"], grantTypes: [PLAIN, DELEGATED], properties: true }),
    rule({ peers: "any", services: ["resold"], role: "service-delegator" }),
  ];
  const us = await world.peer({ inway: true, fsc: { autoAccept } });
  for (const name of ["open", "closed", "delegable", "public"]) await us.offer(name);
  const grant = (name, more, from = friend, provider = us) => connection("2.0.0", from, provider, name, more);

  test.each([
    [true, "a listed Peer and Service", friend, [grant("open")]],
    [true, "any Peer, with properties", stranger, [grant("public", { properties: { a: 1 } }, stranger)]],
    [true, "Grants that each match a rule", friend, [grant("open"), grant("public")]],
    [true, "a Service that is offered on our behalf", friend, [grant("resold", { offeredFor: us }, friend, stranger)]],
    [false, "another Peer", stranger, [grant("open", {}, stranger)]],
    [false, "another Service", friend, [grant("closed")]],
    [false, "another Grant type", friend, [grant("delegable")]],
    [false, "a delegator that is not listed", friend, [grant("delegable", { onBehalfOf: stranger })]],
    [false, "properties that the rule does not allow", friend, [grant("open", { properties: { admin: true } })]],
    [false, "one Grant that matches and one that does not", friend, [grant("open"), grant("closed")]],
    [
      false,
      "calling another's Service of that name in our name",
      friend,
      [grant("public", { onBehalfOf: us }, friend, stranger)],
    ],
    [false, "calling our own Service in our name", friend, [grant("public", { onBehalfOf: us })]],
  ])("accept %s: %s", async (accepted, _name, from, grants) => {
    const proposal = contract("2.0.0", grants);
    expect((await from.submit(us, proposal)).status).toBe(201);
    expect(!(await us.show(proposal)).awaiting.includes(us.id)).toBe(accepted);
    await untilAll([us], proposal, await us.stateOf(proposal));
    expect(from.received.some(({ url }) => url.includes(proposal.hash))).toBe(accepted);
  });
});

test("one Peer can leave only so many undecided Contracts", async () => {
  const us = await world.peer({ inway: true, fsc: { maxUndecided: 2 } });
  await us.offer("permits");
  const [first, second, third] = [1, 2, 3].map(() => contract("2.0.0", connection("2.0.0", friend, us, "permits")));
  for (const proposal of [first, second, second]) expect((await friend.submit(us, proposal)).status).toBe(201);
  for (const action of ["submit", "accept"]) {
    await expectRefused(
      us,
      () => friend.put(us, action, third),
      refusal(422, "ERROR_CODE_TOO_MANY_UNDECIDED", /^2 of/),
    );
  }
  expect((await stranger.submit(us, contract("2.0.0", connection("2.0.0", stranger, us, "permits")))).status).toBe(201);
  await us.decide("reject", first);
  expect((await friend.submit(us, third)).status).toBe(201);
  await us.runSchedule({ survey: true });
  expect((await us.snapshot()).filter(({ pk }) => pk.S === "undecided")).toHaveLength(3);

  await friend.put(us, "revoke", second);
  const fourth = contract("2.0.0", connection("2.0.0", friend, us, "permits"));
  await expectRefused(us, () => friend.put(us, "reject", fourth), refusal(422, "ERROR_CODE_TOO_MANY_UNDECIDED"));
  moveClock(86_401);
  expect((await friend.put(us, "reject", fourth)).status).toBe(201);
});

test("a Directory counts what it accepted and a delegator has not, and lists nothing that starts out ended", async () => {
  const directory = await world.peer({ directory: true, fsc: { maxUndecided: 2 } });
  const publish = (more) => contract("2.0.0", publication(directory, friend, "maps", more));
  const ghostly = () => publish({ offeredFor: { id: "nobody" } });
  await friend.put(directory, "revoke", publish());
  expect((await directory.snapshot()).filter(({ pk }) => pk.S === "publications")).toEqual([]);
  const statuses = [];
  for (const proposal of [ghostly(), ghostly(), publish()])
    statuses.push((await friend.submit(directory, proposal)).status);
  expect(statuses).toEqual([201, 422, 201]);
});

describe("the audit trail", async () => {
  const us = await world.peer({ inway: true });

  test("has each change and each signature, given or received, and no secret", async () => {
    await us.offer("permits", service.url);
    await us.offer("secret", "http://user:hunter2@127.0.0.1:1").catch(() => undefined);
    const proposal = contract("2.0.0", connection("2.0.0", friend, us, "permits"));
    await friend.submit(us, proposal, {
      signature: await friend.sign(proposal, "accept", { payload: { signed_at: 1 } }),
    });
    await us.decide("accept", { hash: proposal.hash.slice(0, 15) });
    await us.admin.call("PUT", "/certificates/tls", { cert: us.tls.cert, key: us.tls.key });
    await us.admin.all("/contracts");

    const entries = await commandHere(us).json("audit", "--limit", "6");
    expect(entries.reverse()).toMatchObject([
      {
        actor: "local-operator",
        action: "PUT /services/{name}",
        subject: "permits",
        outcome: "done",
        detail: expect.stringContaining(service.url),
      },
      { subject: "secret", outcome: "refused" },
      { actor: `Peer ${friend.id}`, action: "sign accept", subject: proposal.hash },
      {
        actor: "local-operator",
        action: "POST /contracts/{hash}/accept",
        subject: proposal.hash,
        detail: "state valid",
      },
      { actor: `Peer ${us.id}`, action: "sign accept", subject: proposal.hash, detail: "for an operator" },
      { action: "PUT /certificates/tls", detail: "installed manager inway" },
    ]);
    expect(JSON.stringify(await us.snapshot())).not.toMatch(/hunter2|PRIVATE KEY/);
    expect(JSON.stringify(entries)).not.toMatch(/hunter2|PRIVATE KEY/);
  });

  test("has to be written for a change to be made", async () => {
    us.intercept(({ input }) => (input.Item?.pk.S === "audit" ? awsFailure("AccessDeniedException") : undefined));
    await expect(us.offer("unrecorded")).rejects.toThrow(/Internal error/);
    expect(await us.records.services.get("unrecorded")).toBeUndefined();
  });
});

describe("the doctor", async () => {
  const provider = await world.peer({ inway: true });
  const us = await world.peer({ inway: true, outway: true });
  await connected(us, provider, "permits", service.url);
  await us.offer("ours", service.url);
  await untilAll([us], await us.admin.call("POST", "/services/ours/publications", {}), "valid");
  const complaints = async () =>
    Object.fromEntries(
      (await us.admin.get("/doctor"))
        .filter(({ mend }) => mend)
        .map(({ check, status, message, mend }) => [check, `${status}: ${message} ${mend}`]),
    );
  const without = async (peer, part) => {
    await peer.stop(part);
    onTestFinished(() => peer.start(part));
  };

  test("finds a sound peer sound, without calling a Service", async () => {
    const before = service.calls.length;
    const { status, stdout } = await commandHere(us)("doctor");
    const checks = [
      "certificate signing",
      "certificate manager",
      "certificate inway",
      "certificate outway",
      "manager",
      "inway",
      "link permits",
      `directory ${world.directory.name} (${world.directory.id})`,
      "service ours",
      "upstream ours",
    ];
    expect([
      status,
      stdout
        .trim()
        .split("\n")
        .map((line) => /^ok +([^:]+)/.exec(line)?.[1]),
    ]).toEqual([0, checks]);
    expect(service.calls).toHaveLength(before);
  });

  test("asks for a Directory where there is none, and not for a publication", async () => {
    const alone = await world.peer({ inway: true, fsc: { directories: [] } });
    await alone.offer("permits", (await world.service()).url);
    const findings = (await alone.admin.get("/doctor")).filter(({ status }) => status !== "ok");
    expect(findings).toMatchObject([{ check: "directory", mend: expect.stringMatching(/fsc\.directories/) }]);
  });

  test("says where a path breaks, and exits with 1", async () => {
    await without(provider, "inway");
    await without(us, "inway");
    await us.link("unsigned", provider, "other");
    onTestFinished(() => us.admin.call("DELETE", "/links/unsigned"));
    expect(await complaints()).toEqual({
      inway: expect.stringMatching(/^problem.*nothing listens.*DnsTarget/),
      "link permits": expect.stringMatching(`${provider.inway} cannot be reached.*operator of Peer ${provider.id}`),
      "link unsigned": expect.stringMatching(`peerway contract connect ${provider.id} other`),
    });
    expect((await commandHere(us)("doctor")).status).toBe(1);
  });

  test("notices what the Directory has wrong, and what waits for the operator", async () => {
    await world.directory.records.peers.put(us.id, { id: us.id, name: us.name, managerAddress: "https://127.0.0.1:1" });
    await us.offer("hidden", service.url);
    const proposal = contract("2.0.0", connection("2.0.0", friend, us, "ours"));
    await friend.submit(us, proposal);
    expect(await complaints()).toEqual({
      [`directory ${world.directory.id}`]: expect.stringMatching(/peerway directory announce/),
      "service hidden": expect.stringMatching(/^warning.*peerway service publish hidden/),
      [`contract ${proposal.hash.slice(5, 17)}`]: expect.stringMatching(/awaits your decision/),
    });
  });

  test("notices a certificate that is about to expire, has expired, or is not the one in its secret", async () => {
    const issue = () =>
      certify(world.folder, { subject: `/serialNumber=${us.id}/O=Us`, issuer: world.issuer, extensions: TLS, days: 5 });
    const [short, stray] = [issue(), issue()];
    await us.admin.call("PUT", "/certificates/tls", { cert: short.chain, key: short.key, uses: ["inway"] });
    expect((await complaints())["certificate inway"]).toMatch(/^warning: It expires at.*--for inway/);
    await new TlsSecret(us.environment, "inway").write({ cert: stray.chain, key: stray.key });
    expect((await complaints())["certificate inway"]).toMatch(/^problem: Its secret holds another/);
    moveClock(6 * 86_400);
    expect((await complaints())["certificate inway"]).toMatch(/^problem.*expired at/);
  });
});
