import { describe, expect, onTestFinished, test } from "vitest";
import { commandHere } from "../support/command.ts";
import { connection, contract, publication } from "../support/contracts.ts";
import { refusal } from "../support/http.ts";
import { agreed, createWorld, expectRefused, untilAll } from "../support/world.ts";

const world = await createWorld();
const { directory } = world;
const service = await world.service();
const rule = {
  peers: "any",
  services: ["open"],
  grantTypes: ["GRANT_TYPE_SERVICE_CONNECTION"],
  role: "provider",
  properties: true,
};
const provider = await world.peer({ inway: true, fsc: { autoAccept: [rule] } });
const [consumer, owner, stranger] = [await world.peer({ outway: true }), await world.peer(), await world.foreign()];

const access = (name, more) => contract("2.0.0", connection("2.0.0", stranger, provider, name, more));

async function publishedForOwner(name) {
  await provider.offer(name, service.url);
  const published = await provider.publish(name, { onBehalfOf: owner.id });
  await owner.decide("accept", published);
  await untilAll([provider, directory], published, "valid");
  return published;
}

describe("a Service that is published only on behalf of another Peer", () => {
  const missing = refusal(422, "ERROR_CODE_DELEGATOR_MISSING", new RegExp(`on behalf of Peer '${owner.id}'`));

  test("takes no Grant that leaves that Peer out, also once it has revoked the publication", async () => {
    const published = await publishedForOwner("resold");
    for (const more of [{}, { offeredFor: stranger }, { onBehalfOf: owner }]) {
      await expectRefused(provider, () => stranger.submit(provider, access("resold", more)), missing);
    }
    expect((await stranger.submit(provider, access("resold", { offeredFor: owner }))).status).toBe(201);

    await owner.decide("revoke", published);
    await untilAll([provider], published, "revoked");
    expect(await stranger.submit(provider, access("resold"))).toMatchObject(missing);
    await untilAll([provider], await provider.publish("resold"), "valid");
    expect((await stranger.submit(provider, access("resold"))).status).toBe(201);
  });

  test("is set free by a Peer that turns the publication down, and not by one that had accepted it", async () => {
    for (const [name, actions, status] of [
      ["declined", ["reject"], 201],
      ["regretted", ["accept", "reject"], 422],
    ]) {
      await provider.offer(name);
      const published = await provider.publish(name, { onBehalfOf: stranger.id });
      for (const action of actions) await stranger.put(provider, action, published);
      expect((await stranger.submit(provider, access(name))).status).toBe(status);
    }
  });

  test("is not tied down by a publication that only the other Peer has signed", async () => {
    await provider.offer("ours");
    const claim = contract("2.0.0", publication(directory, provider, "ours", { offeredFor: stranger }));
    expect((await stranger.submit(provider, claim)).status).toBe(201);
    expect((await stranger.submit(provider, access("ours"))).status).toBe(201);
  });

  test("cannot have such a Grant accepted that came earlier, and the doctor names those that are stored", async () => {
    await provider.offer("later");
    const [valid, waiting] = [await agreed(stranger, provider, access("later")), access("later")];
    await stranger.submit(provider, waiting);
    await publishedForOwner("later");
    await expect(provider.decide("accept", waiting)).rejects.toThrow(/must name as its delegator/);
    const named = async () =>
      (await provider.admin.get("/doctor")).filter(({ check }) => check.startsWith("delegation"));
    expect((await named()).map(({ status, mend }) => [status, mend.slice(-12)]).sort()).toEqual(
      [valid, waiting].map(({ hash }) => ["problem", hash.slice(5, 17)]).sort(),
    );
    await provider.decide("revoke", valid);
    await provider.decide("reject", waiting);
    expect(await named()).toEqual([]);
  });

  test("has its calls shown to that Peer by logs --from", async () => {
    await publishedForOwner("watched");
    const proposal = await consumer.connect(provider, "watched");
    for (const peer of [provider, owner]) await peer.decide("accept", proposal);
    await consumer.link("watched", provider);
    const { headers } = await consumer.call("/watched/");
    expect(await owner.logs()).toEqual([]);
    expect(await commandHere(owner).json("logs", "--from", provider.id, "--service", "watched")).toMatchObject([
      { transaction_id: headers["fsc-transaction-id"], destination: { delegator_peer_id: owner.id } },
    ]);
    expect(await owner.admin.all(`/peers/${consumer.id}/logs`, { service_name: "other" })).toEqual([]);
  });
});

test("connect does not guess while the Directory is down, unless it is told", async () => {
  await provider.offer("plain");
  await consumer.connect(provider, "plain");
  await directory.stop();
  onTestFinished(() => directory.start());
  await expect(consumer.connect(provider, "plain")).rejects.toThrow(/cannot tell.*--no-service-delegator/);
  const told = await commandHere(consumer).json("contract", "connect", provider.id, "plain", "--no-service-delegator");
  expect(told.grants[0].service).toEqual({ peerId: provider.id, name: "plain" });
});

describe("an External Contract Reference", () => {
  const [CONNECTION, PUBLICATION] = ["connection", "publication"].map(
    (kind) => `delegation.${kind}.external_contract_reference`,
  );
  const claim = { reference: "https://example.org/agreements/7", delegator_id: "0099", delegator_name: "Gemeente Één" };
  const flags = ["--reference", claim.reference, "--delegator-id", "0099", "--delegator-name", claim.delegator_name];

  test("on a publication waits for the Directory's operator, whose decision is audited", async () => {
    await provider.offer("listed");
    const proposed = await commandHere(provider).json("service", "publish", "listed", ...flags);
    expect(await directory.show(proposed)).toMatchObject({ state: "proposed", awaiting: [directory.id] });
    const listed = () => consumer.admin.all("/directory/services", { name: "listed" });
    expect(await listed()).toEqual([]);
    const { stdout } = await commandHere(directory)("contract", "show", proposed.hash);
    expect(stdout).toMatch(/claims to act for "Gemeente Één" \("0099"\), under the agreement "https.*has not signed/s);
    await directory.decide("accept", proposed);
    expect(await listed()).toMatchObject([
      { properties: { [PUBLICATION]: claim }, externalReference: { delegatorId: "0099" } },
    ]);
    expect((await directory.admin.get("/audit")).items[0].detail).toMatch(
      /^for an operator. It claims to act for "Gemeente/,
    );
  });

  test("on a connection is accepted by no rule, and both proxies log it", async () => {
    await provider.offer("open", service.url);
    const proposed = await commandHere(consumer).json(
      "contract",
      "connect",
      provider.id,
      "open",
      ...flags,
      "--properties",
      '{"a":1}',
    );
    expect((await provider.show(proposed)).awaiting).toEqual([provider.id]);
    await provider.decide("accept", proposed);
    await consumer.link("open", provider);
    expect((await consumer.call("/open/")).status).toBe(200);
    for (const peer of [consumer, provider]) {
      expect((await peer.logs({ service_name: "open" })).map((record) => record.additional_data)).toEqual([
        { [CONNECTION]: claim },
      ]);
    }
    const { body } = await stranger.get(provider, "/logs");
    expect(body.records).toEqual([]);
  });

  test.each([
    ["a member that is missing", { [CONNECTION]: { ...claim, delegator_id: undefined } }],
    ["a number", { [CONNECTION]: { ...claim, delegator_id: 99 } }],
    ["an empty text", { [CONNECTION]: { ...claim, reference: " " } }],
    ["text that runs backwards", { [CONNECTION]: { ...claim, delegator_name: "a\u202eb" } }],
    ["more than 2 KiB", { [CONNECTION]: { ...claim, reference: "x".repeat(2000) } }],
    ["null", { [CONNECTION]: null }],
    ["the other kind's name", { [PUBLICATION]: claim }],
    ["a delegated Grant", { [CONNECTION]: claim }, { onBehalfOf: owner }],
  ])("is refused with %s", async (_name, given, more) => {
    const proposal = access("ours", { properties: JSON.parse(JSON.stringify(given)), ...more });
    await expectRefused(
      provider,
      () => stranger.submit(provider, proposal),
      refusal(422, "ERROR_CODE_INVALID_CONTRACT", /external_contract_reference/),
    );
  });

  test("needs all three flags, and Core 2.0.0", async () => {
    const { stderr } = await commandHere(consumer)("contract", "connect", provider.id, "open", "--reference", "7");
    expect(stderr).toMatch(/go together/);
    const externalReference = { reference: "7", delegatorId: "1", delegatorName: "One" };
    await expect(consumer.connect(provider, "open", { externalReference, version: "1.1" })).rejects.toThrow(
      /need Core 2.0.0/,
    );
  });
});
