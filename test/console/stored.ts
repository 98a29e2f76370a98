// The provider's hosted console: its client secret, a session, a used sign-in, a first approval and a sent notice.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { today } from "../release/releases.ts";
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
  const answers = new Map();
  login.rewrite = ({ path, body }) => answers.set(path, JSON.stringify(body));
  expect(await comeBack()).toBe("/console");
  login.rewrite = undefined;
  return { asked, approver, comeBack, answers };
}

export const stillWorks = {
  async "a notice that was sent is not sent again"(group, { asked }) {
    // Notices wait until the Contracts are sorted by access. The next start then tells of the later proposals.
    await vi.waitFor(() => group.provider.operate("GET", "/accesses"), 20_000);
    await group.stop();
    await group.start(today);
    await expect.poll(() => noticesOf(group).length).toBeGreaterThan(1);
    expect(noticesOf(group).filter((notice) => notice.includes(asked.hash.slice(5)))).toHaveLength(1);
  },

  async "a session holds, with its first approval"(_group, { approver, asked }) {
    expect((await approver.call("GET", "/session")).body.approvals).toMatchObject([
      { hash: asked.hash, by: { sub: "approver" } },
    ]);
  },

  async "a used sign-in stays used, even at a provider that takes a code twice"(_group, { login, comeBack, answers }) {
    login.fault = ({ url }, response) =>
      ["/token", "/me"].includes(url) && response.setHeader("content-type", "application/json").end(answers.get(url));
    const location = await comeBack();
    login.fault = undefined;
    expect(location).toContain("not-started");
  },

  async "the sealed client secret signs a second person in, whose approval signs"(_group, { browser, asked }) {
    const second = browser();
    expect(await second.signIn("second")).toBe("/console");
    expect((await second.call("POST", pathOf(asked))).body.state).toBe("valid");
  },
};
