import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { send, serve } from "../support/http.ts";
import { certify, issuerOf, SIGNING } from "../support/openssl.ts";

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

/**
 * The folder of a local Group, which one version after another runs. Whichever that is, it is operated with the
 * release's own client, and `release` has the kits that a user's programs were built with.
 */
export function localGroup(release, scratch, port) {
  const folder = join(scratch, "group");
  const endings = [];
  let running = null;

  const group = {
    release,
    scratch,
    folder,

    async start(version) {
      running = version.start([version.path("cli/main.ts"), "dev", "--dir", folder, "--port", String(port)]);
      const { child, output } = running;
      const isSettled = () => output.stdout.includes("Ctrl-C") || child.exitCode !== null;
      await vi.waitUntil(isSettled, { timeout: 90_000 });
      // The log that an error names is gone with the folder when the test ends.
      const [log] = /\S+\.log$/m.exec(output.stderr) ?? [];
      expect(child.exitCode, output.stderr + (log ? readFileSync(log, "utf8") : "")).toBeNull();

      const { Admin } = await release.load("cli/admin.ts");
      group.description = readJson(join(folder, "group.json"));
      group.ca = readFileSync(group.description.ca.root, "utf8");
      group.issuer = issuerOf(group.description.ca);
      for (const [index, label] of ["directory", "provider", "consumer"].entries()) {
        const peer = group.description.peers[label];
        const admin = await Admin.of(peer.target);
        const open = `https://127.0.0.1:${port + 10 * index + 12}`;
        group[label] = {
          ...peer,
          public: open,
          tls: { ca: group.ca, cert: readFileSync(peer.cert), key: readFileSync(peer.key) },
          operate: (...call) => admin.call(...call),
          visit: (path, { from, ...options } = {}) =>
            send(open + path, { tls: { ca: group.ca }, localAddress: from, ...options }),
        };
      }
    },

    async stop() {
      running?.child.kill("SIGTERM");
      await running?.done;
    },

    /** Edits a peer's configuration, for the next start. */
    configure(label, change) {
      const path = join(folder, label, "peerway.config.json");
      const configuration = readJson(path);
      change(configuration);
      writeFileSync(path, JSON.stringify(configuration, null, 2));
    },

    /** An https server for these host names, which the peers trust when they fetch. Gives its port. */
    async site(hosts, listener) {
      const extensions = [...SIGNING, `subjectAltName=${hosts.map((host) => `DNS:${host}`)}`];
      const { chain, key } = certify(scratch, { subject: "/CN=Site", issuer: group.issuer, extensions });
      return group.own(await serve(createServer({ cert: chain, key }, listener))).port;
    },

    /** Has something closed together with the Group. */
    own(closable) {
      endings.push(closable);
      return closable;
    },

    close: () => Promise.all([group.stop(), ...endings.map((closable) => closable.close())]),
  };
  return group;
}
