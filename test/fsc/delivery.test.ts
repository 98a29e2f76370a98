import { describe, expect, test } from "vitest";
import { backoff } from "../../shared/fsc/manager/deliver.ts";
import { awsFailure } from "../support/aws-tap.ts";
import { connection, contract, VERSIONS } from "../support/contracts.ts";
import { refusal } from "../support/http.ts";
import { agreed, createWorld, untilAll } from "../support/world.ts";

const world = await createWorld();
const provider = await world.peer({ inway: true, keySpec: "ECC_NIST_P384" });
const consumer = await world.peer({ outway: true, keySpec: "ECC_NIST_P521" });
await provider.offer("permits");
const foreign = await world.foreign();

describe("delivery", () => {
  test("waits 1 s after the first failure, and doubles up to 300 s", () => {
    expect([1, 2, 3, 9, 10, 5000].map(backoff)).toEqual([1000, 2000, 4000, 256_000, 300_000, 300_000]);
  });

  test.each(VERSIONS)("sends a %s Contract in that version's form", async (version) => {
    const { hash, content } = await consumer.connect(foreign, "maps", { version });
    await consumer.decide("revoke", { hash });
    const [proposal, revocation] = foreign.received.slice(-2);
    const body = { [version === "1.1" ? "contract_content" : "content"]: content, signature: expect.any(String) };
    expect([proposal, revocation]).toMatchObject([
      { method: "POST", url: "/v1/contracts", headers: { "fsc-manager-address": consumer.manager } },
      { method: "PUT", url: `/v1/contracts/${hash}/revoke` },
    ]);
    expect([JSON.parse(proposal.body), JSON.parse(revocation.body)]).toEqual([body, body]);
  });

  test("is tried again after a gateway's own error, and says why meanwhile", async () => {
    const flaky = await world.foreign();
    flaky.answer = ({ method }) =>
      method === "POST" && flaky.received.length <= 2 ? { status: 503, raw: "<html>" } : undefined;
    const proposal = await consumer.connect(flaky, "maps");
    expect(proposal.undelivered).toMatchObject([
      { peerId: flaky.id, attempts: 1, lastError: expect.stringMatching(/503/) },
    ]);
    await untilAll([consumer], proposal, "proposed");
    expect(flaky.received).toHaveLength(3);
  });

  test("goes on from the stored record after both sides restart", async () => {
    const proposal = await consumer.connect(provider, "permits");
    await consumer.stop("functions");
    expect((await provider.decide("accept", proposal)).undelivered).toHaveLength(1);
    await provider.stop("functions");
    await consumer.start("functions");
    expect(await consumer.stateOf(proposal)).toBe("proposed");
    await provider.start("functions");
    await untilAll([provider, consumer], proposal, "valid");
  });

  test("finds a Peer that has moved, through the Directory", async () => {
    const before = await world.foreign();
    await consumer.connect(before, "maps");
    await before.close();
    const after = await world.foreign({ id: before.id });
    expect((await consumer.connect(after, "roads")).undelivered).toEqual([]);
    expect(after.received).toHaveLength(1);
  });

  test("sends nothing to a server that is not the intended Peer", async () => {
    const [liar, victim] = [await world.foreign(), await world.foreign()];
    await liar.call(world.directory, "PUT", "/announce", { headers: { "fsc-manager-address": victim.manager } });
    const proposal = await consumer.connect(liar, "maps");
    expect(proposal.undelivered[0].lastError).toMatch(`belongs to Peer '${victim.id}'`);
    expect(victim.received).toEqual([]);
  });

  test("keeps no proposal for an unknown Peer, or one that the other Peer refuses on sight", async () => {
    const before = await consumer.admin.all("/contracts");
    await expect(consumer.connect({ id: "nobody" }, "permits")).rejects.toThrow(/not known to any Directory/);
    await expect(consumer.connect(provider, "typo")).rejects.toThrow(/does not offer the Service 'typo'/);
    expect((await consumer.admin.all("/contracts")).map(({ hash }) => hash)).toEqual(before.map(({ hash }) => hash));
  });

  test("of a decision is refused when the Contract's state rules it out", async () => {
    const proposal = await consumer.connect(provider, "permits");
    await provider.decide("accept", proposal);
    await expect(provider.decide("reject", proposal)).rejects.toThrow(/Revoke it instead/);
    await consumer.decide("revoke", proposal);
    await expect(provider.decide("accept", proposal)).rejects.toThrow(/was revoked/);
  });
});

describe("a failure of AWS", () => {
  const failing = (operations) =>
    provider.intercept(({ operation }) =>
      operations.test(operation) ? awsFailure("AccessDeniedException") : undefined,
    );
  const access = () => contract("2.0.0", connection("2.0.0", foreign, provider, "permits"));

  test("in the table is a 500 that reveals nothing, and the request can be repeated", async () => {
    const proposal = access();
    failing(/^PutItem$/);
    const reply = await foreign.submit(provider, proposal);
    expect(reply).toMatchObject(refusal(500, "ERROR_CODE_INTERNAL"));
    expect(reply.text).not.toMatch(/arn:|Exception|\.ts/);
    expect(await provider.stateOf(proposal)).toBe("unknown");
    provider.aws.intercept = undefined;
    expect((await foreign.submit(provider, proposal)).status).toBe(201);
  });

  test("in KMS is a 500 in OAuth's form that reveals nothing", async () => {
    const { grants } = await agreed(foreign, provider, access());
    failing(/^Sign$/);
    const reply = await foreign.token(provider, grants[0]);
    expect(reply).toMatchObject({ status: 500, body: { error: "server_error" } });
    expect(reply.text).not.toMatch(/arn:|Exception|\.ts/);
  });
});
