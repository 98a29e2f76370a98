// The same two hops, plain HTTP in and mTLS between them, built three ways.
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Admin } from "../../cli/admin.ts";
import { firstCall } from "../../cli/dev/first-call.ts";
import { LocalGroup } from "../../infra/local/group.ts";
import { startTask } from "../../infra/local/processes.ts";
import { together } from "../../proxy/serving/listener.ts";
import { freePorts } from "../support/scratch.ts";
import { startServer, startStockNginx } from "../support/servers.ts";

/** Counted on every call, and never reached. */
const LIMITS = { rate: 1_000_000, maxCalls: 500 };

/** `policy` is the provider's `fsc.policy`. */
export async function peerwayChain(folder, service, transactionLog, policy) {
  const tell = () => undefined;
  const options = { folder, port: await freePorts(50), transactionLog, tell };
  if (policy) {
    const first = new LocalGroup(options);
    const file = join((await first.start()).provider.folder, "peerway.config.json");
    await first.close();
    const configuration = JSON.parse(readFileSync(file, "utf8"));
    writeFileSync(file, JSON.stringify({ ...configuration, fsc: { ...configuration.fsc, policy } }));
  }
  const group = new LocalGroup(options);
  const started = await group.start();
  const called = await firstCall(started, { name: "bench", url: service }, tell);
  const { ca, peers } = JSON.parse(readFileSync(await group.describe(called), "utf8"));
  const pids = [peers.consumer.outwayPid, peers.provider.inwayPid];
  const provider = await Admin.of(peers.provider.target);
  await provider.call("PUT", "/services/bench", { url: service, replace: true, ...LIMITS });
  /** The URLs of so many more links, each with a Grant of its own. */
  const moreLinks = async ({ url, isHttp2 }, count) => {
    const links = [];
    for (let index = 0; index < count; index++) {
      const name = `more-${index}`;
      await provider.call("PUT", `/services/${name}`, { url, protocol: isHttp2 ? "PROTOCOL_TCP_HTTP_2" : undefined });
      links.push((await firstCall(started, { name, url }, tell)).url);
    }
    return links;
  };
  /** Starts them from the program as it now is in the folder, and returns their process IDs. */
  const restarted = [];
  const restartProxies = async () => {
    if (restarted.length === 0) for (const pid of pids) process.kill(pid, "SIGKILL");
    await together(...restarted.splice(0)).close();
    await sleep(500);
    restarted.push(startTask(started.consumer, "outway"), startTask(started.provider, "inway"));
    await Promise.all(restarted.map((task) => task.started));
    return restarted.map(({ pid }) => pid);
  };
  const close = () => together(group, ...restarted).close();
  return { url: called.url, started, provider, pids, ca, peers, moreLinks, restartProxies, close };
}

const startNginx = (folder, port, http) => startStockNginx(folder, port, `keepalive_requests 100000000; ${http}`);

/** The service behind every chain: 1 KiB from memory, and 1 MiB at /large. */
export async function startService(folder) {
  const port = await freePorts(1);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "large"), randomBytes(2 ** 20));
  const small = `location / { return 200 "${"x".repeat(1024)}"; }`;
  const large = `location = /large { root ${folder}; sendfile on; }`;
  await startNginx(folder, port, `server { listen 127.0.0.1:${port}; ${small} ${large} }`);
  return `http://127.0.0.1:${port}`;
}

export async function nginxChain(folder, service, { ca, peers: { provider, consumer } }) {
  const port = await freePorts(2);
  const hop = (listen, scheme, upstream, tls) => `
    upstream next { server ${upstream}; keepalive 128; keepalive_requests 100000000; }
    server {
      listen 127.0.0.1:${listen}; ${tls}
      location / { proxy_pass ${scheme}://next; proxy_http_version 1.1; proxy_set_header Connection ""; }
    }`;
  const server = `ssl_protocols TLSv1.3; ssl_certificate ${provider.cert}; ssl_certificate_key ${provider.key};
    ssl_client_certificate ${ca.root}; ssl_verify_client on; ssl_verify_depth 2;`;
  const client = `proxy_ssl_protocols TLSv1.3; proxy_ssl_certificate ${consumer.cert};
    proxy_ssl_certificate_key ${consumer.key}; proxy_ssl_trusted_certificate ${ca.root}; proxy_ssl_verify on;
    proxy_ssl_verify_depth 2; proxy_ssl_name localhost;`;
  const pids = [
    await startNginx(join(folder, "out"), port, hop(port, "https", `127.0.0.1:${port + 1}`, client)),
    await startNginx(join(folder, "in"), port + 1, hop(`${port + 1} ssl`, "http", new URL(service).host, server)),
  ];
  return { url: `http://127.0.0.1:${port}/`, pids };
}

export async function caddyChain(folder, service, { ca, peers: { provider, consumer } }) {
  const port = await freePorts(2);
  const start = (listen, dial, { server, transport, certificates }) => {
    const home = join(folder, String(listen));
    const pool = {
      protocol: "http",
      versions: ["1.1"],
      compression: false,
      keep_alive: { max_idle_conns_per_host: 128 },
    };
    const handle = [{ handler: "reverse_proxy", upstreams: [{ dial }], transport: { ...pool, ...transport } }];
    const hop = { listen: [`127.0.0.1:${listen}`], protocols: ["h1"], automatic_https: { disable: true } };
    const apps = {
      http: { servers: { hop: { ...hop, routes: [{ handle }], ...server } } },
      tls: { certificates, disable_ocsp_stapling: true },
    };
    mkdirSync(home, { recursive: true });
    writeFileSync(join(home, "caddy.json"), JSON.stringify({ admin: { disabled: true }, apps }));
    return startServer("caddy", ["run", "--config", join(home, "caddy.json")], listen, { HOME: home });
  };
  const tls = {
    root_ca_pem_files: [ca.root],
    client_certificate_file: consumer.cert,
    client_certificate_key_file: consumer.key,
    server_name: "localhost",
  };
  const verify = { client_authentication: { trusted_ca_certs_pem_files: [ca.root], mode: "require_and_verify" } };
  const pids = [
    await start(port, `127.0.0.1:${port + 1}`, { transport: { tls } }),
    await start(port + 1, new URL(service).host, {
      server: { tls_connection_policies: [verify], strict_sni_host: false },
      certificates: { load_files: [{ certificate: provider.cert, key: provider.key }] },
    }),
  ];
  return { url: `http://127.0.0.1:${port}/`, pids };
}
