// What a call needs besides its Contract: a client's key, and the sealed secrets for a Service and a policy server.
import { createServer } from "node:http";
import { expect, vi } from "vitest";
import { send, serve } from "../support/http.ts";

export const since = "6002f52";

const answering = (group, answer) =>
  serve(
    createServer((request, response) => {
      request.resume();
      response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(answer(request)));
    }),
  ).then((server) => `http://127.0.0.1:${group.own(server).port}`);

const call = ({ consumer }, link, key) =>
  send(`${consumer.outway}/${link}/`, { headers: { "proxy-authorization": `Bearer ${key}` } });

export async function prepare(group) {
  const policy = { authorization: undefined };
  const url = await answering(group, ({ headers }) => {
    policy.authorization = headers.authorization;
    return { decision: true };
  });
  group.configure("provider", ({ fsc }) => Object.assign(fsc, { policy: { inway: url } }));
  return { policy };
}

export async function store(group) {
  const { provider, consumer } = group;
  const url = await answering(group, ({ headers }) => headers);
  await provider.operate("PUT", "/services/keyed", { url, secretHeaders: { "X-Api-Key": "of the Service" } });
  await provider.operate("PUT", "/policies/inway/credentials", { secretHeaders: { Authorization: "Bearer policy" } });
  const to = { peerId: provider.id, service: "keyed" };
  const { hash } = await consumer.operate("POST", "/connections", to);
  await provider.operate("POST", `/contracts/${encodeURIComponent(hash)}/accept`);
  await consumer.operate("PUT", "/links/keyed", to);
  const first = await consumer.operate("POST", "/clients", { name: "portal", links: ["keyed"] });
  const second = await consumer.operate("POST", "/clients/portal/keys", {});
  await vi.waitFor(async () => expect((await call(group, "keyed", second.key)).status).toBe(200), 20_000);
  return { keys: [first.key, second.key] };
}

export const stillWorks = {
  async "the calls that were counted are shown, by minute and by hour"({ provider, consumer }) {
    for (const by of ["minute", "hour"]) {
      const { items } = await provider.operate("GET", `/traffic?service=keyed&by=${by}`);
      expect(items, by).toMatchObject([{ service: "keyed", peerId: consumer.id, calls: 1 }]);
    }
  },

  async "both keys of a rotation open their client's link, and no other"(group, { keys }) {
    for (const key of keys) {
      expect([(await call(group, "keyed", key)).status, (await call(group, "cases", key)).status]).toEqual([200, 403]);
    }
  },

  async "the Service and the policy server get their sealed headers"(group, { keys, policy }) {
    policy.authorization = undefined;
    expect((await call(group, "keyed", keys[1])).body).toMatchObject({ "x-api-key": "of the Service" });
    expect(policy.authorization).toBe("Bearer policy");
  },
};
