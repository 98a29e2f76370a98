import { expect, test } from "vitest";
import { createWorld } from "../support/world.ts";
import { crlServer, later } from "./crls.ts";

const world = await createWorld();
const { point } = await crlServer(world);
const provider = await world.peer();
const member = (extensions) => world.foreign({ extensions, issuer: world.issuer });
const ask = (peer) => peer.get(provider, "/peer");

test("a revoked certificate is found among 100,000 entries, by reading a small part", async () => {
  const { revoke, extension } = point();
  const [good, bad] = [await member([extension]), await member([extension])];
  revoke([
    ...Array.from({ length: 99_999 }, (_, index) => `7${index.toString(16).padStart(39, "0")}`),
    bad.certificate,
  ]);
  expect([(await ask(good)).status, (await ask(bad)).status]).toEqual([200, 400]);
  await later(0, provider);
  const before = provider.aws.requests.length;
  expect([(await ask(good)).status, (await ask(bad)).status]).toEqual([200, 400]);
  const reads = provider.aws.requests.slice(before).filter(({ input }) => input.Key?.pk.S.startsWith("crl#"));
  expect(new Set(reads.map(({ output }) => JSON.stringify(output).length < 50_000))).toEqual(new Set([true]));
});
