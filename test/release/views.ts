// All that a local Group shows of what it has stored.
import { send } from "../support/http.ts";

const words = (lines) => lines.map((line) => line.split(" "));

const OF_EACH_PEER = words([
  "cert list",
  "service list",
  "link list",
  "contract list",
  "directory peers",
  "directory services",
  "logs --limit 1000",
  "audit --limit 1000",
  "doctor",
]);

const OF_THE_MODULES = words([
  "federation list",
  "federation entity list",
  "federation organization list",
  "ocen list",
  "eduid app list",
  "eduid device list",
  "eduid service list",
  "futoin setup",
  "futoin service list",
  "futoin foreign list",
  "futoin registration list",
  "user list",
  "blocks list",
]);

const PEERS = ["directory", "provider", "consumer"];
const MANAGER = ["peer", "peers", "services", "contracts?limit=100", "logs?limit=100", ".well-known/jwks.json"];
const PUBLIC = ["/ocen/certs", "/ocen/.well-known/openid-configuration"];

/** The attempts at a delivery go on, whichever version runs. */
const steady = (name, value) => (["attempts", "nextAttempt"].includes(name) ? typeof value : value);

/** What one version's commands print, by command. `more` are further ones, for the Directory. */
export async function commandViews(group, version, more) {
  const commands = [
    ...PEERS.flatMap((label) => OF_EACH_PEER.map((args) => [label, ...args])),
    ...[...OF_THE_MODULES, ...more].map((args) => ["directory", ...args]),
    ["provider", "contract", "show", group.description.service.grantHash],
  ];
  const input = commands.map((command) => ["--target", ...command]);
  const printed = (await version.run("commands.ts", input, { cwd: group.folder })).split("\0");
  return Object.fromEntries(commands.map((command, index) => [command.join(" "), JSON.parse(printed[index], steady)]));
}

/** What the Managers tell the consumer, what the public is told, and what only the admin API has. */
export async function routeViews(group) {
  const views = {};
  const bodyOf = ({ status, body, text }) => (status === 200 ? body : { failed: text });
  for (const label of PEERS) {
    const { manager, operate } = group[label];
    for (const path of MANAGER) {
      views[`${label} /v1/${path}`] = bodyOf(await send(`${manager}/v1/${path}`, { tls: group.consumer.tls }));
    }
    for (const path of ["/peer", "/attention"]) views[`${label} admin ${path}`] = await operate("GET", path);
  }
  for (const path of PUBLIC) views[`public ${path}`] = bodyOf(await group.directory.visit(path));
  return views;
}

/** Each start adds to the logs and the audit trails, which have the newest first. This leaves that out. */
export function withoutNewEntries(views, earlier) {
  const oldest = (entries, { length }) => entries.slice?.(entries.length - length) ?? entries;
  const trimmed = Object.entries(views).map(([name, view]) => {
    if (/ (logs|audit) /.test(name)) return [name, oldest(view, earlier[name])];
    // The doctor may have learned to look at more.
    if (name.endsWith(" doctor"))
      return [name, view.filter(({ check }) => earlier[name].some((known) => known.check === check))];
    if (name.includes("/v1/logs")) return [name, { ...view, records: oldest(view.records, earlier[name].records) }];
    return [name, view];
  });
  return Object.fromEntries(trimmed);
}

/** 6002f52 showed a Contract for another organisation as the consumer's own. The `accesses` subject checks today's. */
export function withoutCorrected(views) {
  const name = "consumer directory services";
  const rows = views[name].map(({ access, ...row }) => (access && row.name !== "towns" ? { ...row, access } : row));
  return { ...views, [name]: rows };
}
