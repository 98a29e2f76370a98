import { createHmac } from "node:crypto";

/** The members of a `MAC` Authorization header (draft-ietf-oauth-v2-http-mac-05). */
export interface MacHeader {
  kid: string;
  ts: string;
  mac: string;
  sequence?: string;
}

/** Parses the header. Returns undefined unless it has a `kid`, a `ts` and a `mac`, and no member twice. */
export function parseMacHeader(authorization: string): MacHeader | undefined {
  const members = new Map<string, string>();
  for (const pair of authorization.slice("MAC".length).split(",")) {
    const at = pair.indexOf("=");
    const name = pair.slice(0, at).trim();
    if (at < 0 || members.has(name)) return undefined;
    members.set(
      name,
      pair
        .slice(at + 1)
        .trim()
        .replace(/^"(.*)"$/s, "$1"),
    );
  }
  const [kid, ts = "", mac, sequence] = ["kid", "ts", "mac", "seq-nr"].map((name) => members.get(name));
  return kid && mac && /^\d{1,12}$/.test(ts) && /^\d{1,20}$/.test(sequence ?? "0")
    ? { kid, ts, mac, sequence }
    : undefined;
}

/** The macs that are right for a request. The first is the one that the reference client makes; others differ in details. */
export function macsOf(
  key: string | Buffer,
  method: string,
  url: URL,
  { ts, sequence }: Pick<MacHeader, "ts" | "sequence">,
): string[] {
  const request = `${method} ${url.pathname}${url.search} HTTP/1.1`;
  const hosts = [url.hostname, `${url.hostname}:${url.port || 443}`];
  return hosts
    .flatMap((host) => [
      [request, ts, host],
      [request, host, ts],
    ])
    .map((lines) => [...lines, ...(sequence === undefined ? [] : [sequence])].map((line) => `${line}\n`).join(""))
    .map((text) => createHmac("sha256", key).update(text).digest("base64"));
}
