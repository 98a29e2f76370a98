import { createHash } from "node:crypto";
import { moveClock } from "../support/clock.ts";
import { revocationList, toDer } from "../support/openssl.ts";

/** A CA's web server, which notes each download. */
export async function crlServer(world) {
  const published = new Map();
  const downloads = [];
  const server = await world.service(({ url, headers }, response) => {
    const bytes = published.get(url);
    const etag = bytes && `"${createHash("sha256").update(bytes).digest("hex")}"`;
    const status = !bytes ? 503 : headers["if-none-match"] === etag ? 304 : 200;
    downloads.push(`${url} ${status}`);
    response.writeHead(status, etag && { etag }).end(bytes);
  });

  /** A CRL of its own at a distribution point, which `revoke` replaces. */
  function point(issuer = world.issuer, options) {
    const path = `/${world.nextId()}.crl`;
    const revoke = (certificates, more) => {
      const serials = certificates.map((certificate) => certificate.serial ?? certificate);
      published.set(path, toDer(revocationList(world.folder, issuer, serials, { ...options, ...more })));
      return published.get(path);
    };
    revoke([]);
    return { path, url: server.url + path, revoke, extension: `crlDistributionPoints=URI:${server.url}${path}` };
  }

  return { published, downloads, point };
}

/** Lets `minutes` pass, runs the schedules, and lets what the others have cached run out. */
export async function later(minutes, ...peers) {
  moveClock(minutes * 60);
  await Promise.all(peers.map((peer) => peer.runSchedule()));
  moveClock(minutes * 60 + 31);
}
