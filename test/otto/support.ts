import { Agent } from "node:https";
import { expect } from "vitest";
import { send } from "../support/http.ts";
import { createWorld } from "../support/world.ts";

export const idOf = (url) => url.split("/").at(-1);

/** A Group whose Directory runs a registry, and three other Peers that use it. */
export async function ottoWorld() {
  const world = await createWorld({ directory: { modules: { otto: { publicRead: true } } } });
  const hub = world.directory;
  const base = hub.manager;
  const agent = new Agent({ keepAlive: true });
  world.atEnd(() => agent.destroy());

  function clientOf({ id, tls }, origin = base) {
    const call = (method, url, json, headers) =>
      send(url.startsWith("/") ? origin + url : url, { method, json, headers, tls, agent });
    const succeed = async (...request) => {
      const { status, body, text } = await call(...request);
      expect(status, text).toBeLessThan(300);
      return body;
    };
    return {
      id,
      call,
      get: (url) => succeed("GET", url),
      create: async (path, json) => (await succeed("POST", path, { name: "Something", ...json })).id,
      join: (federation, id) => succeed("POST", federation, { id }),
      members: async (federation) => (await succeed("GET", federation)).entity.toSorted(),
    };
  }
  const [owner, member, stranger] = (await Promise.all([1, 2, 3].map(() => world.foreign()))).map((peer) =>
    clientOf(peer),
  );
  return { world, hub, base, clientOf, owner, member, stranger };
}
