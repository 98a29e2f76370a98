// Links and ended Contracts of a release that knew of no accesses.
import { expect, vi } from "vitest";
import { REFERENCE_PROPERTIES } from "../../shared/fsc/contract/external-reference.ts";
import { send } from "../support/http.ts";

const pathOf = ({ hash }) => `/contracts/${encodeURIComponent(hash)}`;
const claim = (kind, id) => ({
  [REFERENCE_PROPERTIES[kind]]: { reference: "7", delegator_id: id, delegator_name: id },
});

async function settled(peer, made, state) {
  await vi.waitFor(async () => expect(await peer.operate("GET", pathOf(made))).toMatchObject({ state }), 20_000);
  return made;
}

export async function store({ directory, provider, consumer, description }) {
  const { url } = (await provider.operate("GET", "/services")).items.find(
    ({ name }) => name === description.service.name,
  );
  const to = { peerId: provider.id, service: "towns" };
  await provider.operate("PUT", "/services/towns", { url });
  const agreed = async (properties) => {
    const made = await consumer.operate("POST", "/connections", { ...to, properties });
    await provider.operate("POST", `${pathOf(made)}/accept`);
    return settled(consumer, made, "valid");
  };
  const own = await agreed();
  await consumer.operate("PUT", "/links/towns", to);
  const ended = await agreed(claim("connection", "Y"));
  await provider.operate("POST", `${pathOf(ended)}/revoke`);
  const newest = await agreed(claim("connection", "X"));
  const listed = await provider.operate("POST", "/services/towns/publications", {
    properties: claim("publication", "X"),
  });
  await directory.operate("POST", `${pathOf(listed)}/accept`);
  await settled(provider, listed, "valid");
  return { own, ended, newest };
}

export const stillWorks = {
  async "each Contract is found under its access"({ provider, consumer }, { own, ended, newest }) {
    for (const peer of [provider, consumer]) {
      const { items } = await peer.operate("GET", "/accesses?service=towns");
      const connections = items.filter(({ kind }) => kind === "connection");
      expect(Object.fromEntries(connections.map((each) => [each.delegatorId ?? "own", each]))).toMatchObject({
        own: { state: "valid", contracts: [own.hash] },
        X: { state: "valid", contracts: [newest.hash] },
        Y: { state: "ended", ending: { hash: ended.hash } },
      });
    }
  },

  async "no program asks again for what was revoked"({ provider, consumer }) {
    const asked = { peerId: provider.id, service: "towns", properties: claim("connection", "Y"), unattended: true };
    await expect(consumer.operate("POST", "/connections", asked)).rejects.toThrow(/Only a person/);
  },

  async "a link stays where it led, and the doctor says that it had a choice"({ provider, consumer }, { newest }) {
    expect(await consumer.operate("GET", "/doctor")).toContainEqual(
      expect.objectContaining({ check: "binding towns" }),
    );
    expect((await send(`${consumer.outway}/towns/`)).status).toBe(200);
    await provider.operate("POST", `${pathOf(newest)}/revoke`);
    await expect.poll(async () => (await send(`${consumer.outway}/towns/`)).status).toBe(400);
  },

  async "a publication by reference is listed once, beside the Service's own"({ provider, consumer }, { own }) {
    await settled(provider, await provider.operate("POST", "/services/towns/publications", {}), "valid");
    const { items } = await consumer.operate("GET", "/directory/services?name=towns");
    expect(items.map(({ externalReference }) => externalReference?.delegatorId).sort()).toEqual(["X", undefined]);
    expect(items.map(({ access }) => access.hash)).toEqual([own.hash, own.hash]);
  },
};
