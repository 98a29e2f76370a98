// The provider's hosted console: its client secret, a session, a used sign-in, a first approval and a sent notice.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { person, startProvider } from "./provider.ts";

export const since = "6002f52";

const pathOf = ({ hash }) => `/api/contracts/${hash.slice(5)}/accept`;

function noticesOf({ folder }) {
  const file = join(folder, "aws/notices.jsonl");
  return existsSync(file) ? readFileSync(file, "utf8").trim().split("\n") : [];
}

export async function prepare(group) {
  const atEnd = (close) => group.own({ close });
  const login = await startProvider(group.scratch, group.issuer, "login.localhost", { atEnd });
  login.register(group.provider.public);
  group.configure("provider", (configuration) => {
    Object.assign(configuration, { console: login.settings({ twoPeople: true }), notices: {} });
  });
  const { visit, public: origin } = group.provider;
  return { login, browser: () => person({ provider: login, ca: group.ca, visit, origin }) };
}

export async function store(group, { login, browser }) {
  await group.provider.operate("PUT", "/console/secret", { secret: login.secret });
  await group.provider.operate("PUT", "/services/permits", { url: "http://127.0.0.1:1" });
  const asked = await group.consumer.operate("POST", "/connections", { peerId: group.provider.id, service: "permits" });
  // A start sends the notices that are due, and the next run is minutes away.
  await group.stop();
  await group.start(group.release);
  await vi.waitFor(() => expect(noticesOf(group)).toEqual([expect.stringContaining(asked.hash.slice(5))]), 20_000);

  const [approver, replayer] = [browser(), browser()];
  expect(await approver.signIn("approver")).toBe("/console");
  expect((await approver.call("POST", pathOf(asked))).status).toBe(202);
  const callback = await replayer.authorize("viewer");
  const cookie = [...replayer.cookies].map((pair) => pair.join("=")).join("; ");
  const comeBack = async () => (await replayer.open(callback, { headers: { cookie } })).headers.location;
  expect(await comeBack()).toBe("/console");
  return { asked, approver, comeBack };
}

export const stillWorks = {
  async "a notice that was sent is not sent again"(group, { asked }) {
    // The proposals that came later are told of at today's start.
    await expect.poll(() => noticesOf(group).length).toBeGreaterThan(1);
    expect(noticesOf(group).filter((notice) => notice.includes(asked.hash.slice(5)))).toHaveLength(1);
  },

  async "a session holds, with its first approval"(_group, { approver, asked }) {
    expect((await approver.call("GET", "/session")).body.approvals).toMatchObject([
      { hash: asked.hash, by: { sub: "approver" } },
    ]);
  },

  async "a used sign-in stays used, and the provider is not asked"(_group, { login, comeBack }) {
    const asked = [];
    login.fault = ({ url }) => void asked.push(url);
    expect(await comeBack()).not.toBe("/console");
    expect(asked).not.toContain("/token");
  },

  async "the sealed client secret signs a second person in, whose approval signs"(_group, { browser, asked }) {
    const second = browser();
    expect(await second.signIn("second")).toBe("/console");
    expect((await second.call("POST", pathOf(asked))).body.state).toBe("valid");
  },
};
