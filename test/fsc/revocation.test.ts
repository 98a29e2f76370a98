import { once } from "node:events";
import { connect } from "node:tls";
import { v7 as uuidv7 } from "uuid";
import { describe, expect, test } from "vitest";
import { PeerConnections } from "../../shared/platform/http/peer-connections.ts";
import { crlHealth } from "../../shared/platform/revocation/refresh.ts";
import { moveClock } from "../support/clock.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { open, refusal, send } from "../support/http.ts";
import { CA, certify, PSS, revocationList, SIGNING, TLS } from "../support/openssl.ts";
import { agreed, connected, createWorld } from "../support/world.ts";
import { crlServer, later } from "./crls.ts";

const world = await createWorld();
const { folder } = world;
const { published, downloads, point } = await crlServer(world);

const root = certify(folder, { subject: "/CN=Second root", extensions: CA, key: "RSA-2048" });
const rootPoint = point(root, { options: PSS });
const intermediate = certify(folder, {
  subject: "/CN=Second issuer",
  issuer: root,
  extensions: [...CA, rootPoint.extension],
});
const crl = { check: true, urls: [], graceHours: 24, refreshMinutes: 15 };
const provider = await world.peer({
  inway: true,
  group: { trustAnchors: [world.ca, root.cert], intermediates: [world.issuer.chain, intermediate.cert] },
});
const consumer = await world.peer({ outway: true });
const service = await world.service((request, response) =>
  request.url === "/stream" ? response.write("open") : response.end(),
);
await provider.offer("permits", service.url);

const refused = (message) => refusal(400, "ERROR_CODE_PEER_CERTIFICATE_VERIFICATION_FAILED", message);
const member = (extensions, more) => world.foreign({ extensions, issuer: world.issuer, ...more });
const ask = (peer, to = provider) => peer.get(to, "/peer");

describe("a revoked certificate", () => {
  test("of a client is refused by the Manager, from a CRL that was refreshed off the request path", async () => {
    const { path, revoke, extension } = point();
    const peer = await member([extension]);
    const watcher = await world.peer();
    expect((await ask(peer, watcher)).status).toBe(200);
    await watcher.runSchedule();
    await later(15, watcher);
    revoke([peer.certificate]);
    await later(30, watcher);
    expect(await ask(peer, watcher)).toMatchObject(refused(/is revoked/));
    expect(downloads.filter((line) => line.startsWith(path))).toEqual(
      // The first two are the function's and the gateway's, on first sight.
      [200, 200, 200, 304, 200].map((status) => `${path} ${status}`),
    );
  });

  test("of a signer is refused", async () => {
    const { revoke, extension } = point();
    const peer = await member([extension]);
    revoke([peer.signing]);
    const reply = await peer.submit(provider, contract("2.0.0", connection("2.0.0", peer, provider, "permits")));
    expect(reply).toMatchObject(refusal(422, "ERROR_CODE_SIGNATURE_VERIFICATION_FAILED", /CN=signing' is revoked/));
  });

  test("of a server is sent nothing", async () => {
    const { revoke, extension } = point();
    const peer = await member([extension]);
    await peer.call(world.directory, "PUT", "/announce");
    revoke([peer.certificate]);
    expect((await consumer.connect(peer, "maps")).undelivered[0].lastError).toMatch(/is revoked/);
    expect(peer.received).toEqual([]);
  });

  test("of an intermediate takes those below it along", async () => {
    const peer = await member([], { issuer: intermediate });
    expect((await ask(peer)).status).toBe(200);
    rootPoint.revoke([intermediate]);
    await later(15, provider);
    expect(await ask(peer)).toMatchObject(refused(/Second issuer' is revoked/));
  });

  test("of an Outway loses its open connections, and is refused on new ones", async () => {
    const { revoke, extension } = point();
    const peer = await member([extension]);
    const { grants } = await agreed(peer, provider, contract("2.0.0", connection("2.0.0", peer, provider, "permits")));
    const headers = {
      "fsc-authorization": (await peer.token(provider, grants[0])).body.access_token,
      "fsc-transaction-id": uuidv7(),
    };
    const [stream] = await once(open(`${provider.inway}/stream`, { tls: peer.tls, headers }).end(), "response");
    const toManager = connect({ host: "127.0.0.1", port: provider.ports.manager, ...peer.tls }).on(
      "error",
      () => undefined,
    );
    await once(toManager.resume(), "secureConnect");
    const ended = Promise.all([once(stream.resume(), "error"), once(toManager, "close")]);
    revoke([peer.certificate]);
    await later(0, provider);
    await ended;
    expect(await send(provider.inway, { tls: peer.tls, headers })).toMatchObject(refused(/is revoked/));
  });

  test("of an Inway loses the Outway's connections", async () => {
    const { revoke, extension } = point();
    const other = await world.peer({ inway: true, variables: { PEERWAY_CERTIFICATE_POLL_SECONDS: "0.05" } });
    const certificate = certify(folder, {
      subject: `/serialNumber=${other.id}/O=Other`,
      issuer: world.issuer,
      extensions: [...TLS, extension],
    });
    await other.admin.call("PUT", "/certificates/tls", {
      cert: certificate.chain,
      key: certificate.key,
      uses: ["inway"],
    });
    await other.stop("inway");
    await other.start("inway");
    await connected(consumer, other, "streams", service.url);
    const [stream] = await once(open(`${consumer.outway}/streams/stream`).end(), "response");
    const ended = once(stream.resume(), "error");
    revoke([certificate]);
    await later(0, consumer);
    await ended;
    expect(await consumer.call("/streams/")).toMatchObject(refusal(502, "ERROR_CODE_INWAY_UNREACHABLE", /is revoked/));
  });

  test("of our own signer stops its tokens at the Inway", async () => {
    const { revoke, extension } = point();
    const other = await world.peer({ inway: true });
    const csr = (await other.admin.call("POST", "/certificates/requests", {})).request;
    const certificate = certify(folder, { csr, issuer: world.issuer, extensions: [...SIGNING, extension] });
    await other.admin.call("PUT", "/certificates/signing", { cert: certificate.chain });
    await connected(consumer, other, "signed", service.url);
    expect((await consumer.call("/signed/")).status).toBe(200);
    revoke([certificate]);
    await later(15, other);
    moveClock(1000);
    expect(await consumer.call("/signed/")).toMatchObject(refusal(401, "ERROR_CODE_ACCESS_TOKEN_INVALID"));
  });
});

describe("a resumed TLS session", () => {
  test("at the Inway is refused once its client is revoked, and ends after an hour", async () => {
    const { revoke, extension } = point();
    const peer = await member([extension]);
    const first = connect({ host: "127.0.0.1", port: provider.ports.inway, ...peer.tls });
    const [session] = await once(first.resume(), "session");
    first.destroy();
    // Without its key, only the session can let it in.
    const tls = { ca: world.ca, session };
    expect(await send(provider.inway, { tls })).toMatchObject(refusal(401, "ERROR_CODE_ACCESS_TOKEN_MISSING"));
    revoke([peer.certificate]);
    await later(15, provider);
    expect(await send(provider.inway, { tls })).toMatchObject(refused(/is revoked/));
    moveClock(3601);
    await expect(send(provider.inway, { tls })).rejects.toThrow();
  });

  test("of the Outway is for one Peer, and is refused once its server is revoked", async () => {
    const { revoke, extension } = point();
    const other = await world.peer({ inway: true });
    const subject = `/serialNumber=${other.id}/O=Other`;
    const certificate = certify(folder, { subject, issuer: world.issuer, extensions: [...TLS, extension] });
    const { chain: cert, key } = certificate;
    await other.admin.call("PUT", "/certificates/tls", { cert, key, uses: ["inway"] });
    await other.stop("inway");
    await other.start("inway");
    const connections = new PeerConnections(consumer.records.members, consumer.tls);
    const visit = async (peerId = other.id) => {
      const socket = await connections.connect(peerId, other.inway, {}, true);
      await once(socket.end("?").resume(), "close");
    };
    const admit = consumer.records.members.admitConnection.bind(consumer.records.members);
    const resumed = [];
    consumer.records.members.admitConnection = (socket, chain) =>
      admit(socket, chain, resumed.push(socket.isSessionReused()));
    await visit();
    await visit();
    await expect(visit(provider.id)).rejects.toThrow(/it belongs to Peer/);
    revoke([certificate]);
    await later(15, consumer);
    await expect(visit()).rejects.toThrow(/is revoked/);
    expect(resumed).toEqual([false, true, false, true]);
  });
});

test("an expired certificate loses its open connections", async () => {
  const peer = await member([]);
  const { chain: cert, key } = peer.certify({ extensions: TLS, days: 1 });
  const socket = connect({ host: "127.0.0.1", port: provider.ports.inway, cert, key, ca: world.ca }).on(
    "error",
    () => undefined,
  );
  socket.write("GET / HTTP/1.1\r\nHost: x\r\n\r\n");
  await once(socket, "data");
  moveClock(86_401);
  await once(socket, "close");
  expect(socket.destroyed).toBe(true);
});

describe("a CRL", () => {
  test("that cannot be fetched raises the alarm long before its grace ends, and refuses after", async () => {
    const watcher = await world.peer();
    const { path, extension } = point();
    const peer = await member([extension]);
    const problem = async () => (await crlHealth(watcher.records, now()))[0].problem;
    await ask(peer, watcher);
    await watcher.runSchedule();
    expect(await problem()).toBeUndefined();
    published.delete(path);
    await later(90, watcher);
    expect(await problem()).toMatch(/answered 503.*refused from/);
    await later(71 * 60, watcher);
    expect((await ask(peer, watcher)).status).toBe(200);
    await later(73 * 60, watcher);
    expect(await ask(peer, watcher)).toMatchObject(refused(/cannot be checked.*due to be replaced/));
  });

  test("is not replaced by an older one", async () => {
    const { path, revoke, extension } = point();
    const peer = await member([extension]);
    const old = published.get(path);
    revoke([peer.certificate]);
    await ask(peer);
    await provider.runSchedule();
    published.set(path, old);
    await later(15, provider);
    expect(await ask(peer)).toMatchObject(refused(/is revoked/));
  });

  const stranger = certify(folder, { subject: "/O=Peerway local Group/CN=Test issuer", extensions: CA });
  const scoped = (...lines) => ({
    sections: ["[list]", "issuingDistributionPoint=critical,@point", "[point]", ...lines],
  });
  test.each([
    ["is missing", () => undefined, /answered 503/],
    ["is a web page", () => Buffer.from("<html>"), /not a CRL/],
    [
      "has a million empty members",
      () => Buffer.concat([Buffer.from("3083200000", "hex"), Buffer.alloc(2 << 20)]),
      /not a CRL/,
    ],
    ["is over 16 MiB", () => Buffer.alloc(17 << 20), /16 MiB/],
    ["is signed by another key", () => revocationList(folder, stranger, []), /not signed by/],
    ["is signed with SHA-1", () => revocationList(folder, world.issuer, [], { options: ["-md", "sha1"] }), /weak/],
    [
      "is a delta",
      () => revocationList(folder, world.issuer, [], { sections: ["[list]", "2.5.29.27=critical,ASN1:INTEGER:1"] }),
      /is a delta CRL/,
    ],
    [
      "has an unknown critical extension",
      () => revocationList(folder, world.issuer, [], { sections: ["[list]", "1.2.3.4=critical,ASN1:NULL"] }),
      /1\.2\.3\.4/,
    ],
    ["is indirect", () => revocationList(folder, world.issuer, [], scoped("indirectCRL=TRUE")), /indirect/],
    [
      "is for CAs only",
      () => revocationList(folder, world.issuer, [], scoped("onlyCA=TRUE")),
      /for other certificates/,
    ],
    [
      "is for another point",
      () => revocationList(folder, world.issuer, [], scoped("fullname=URI:http://127.0.0.1:1/")),
      /for other certificates/,
    ],
  ])("that %s clears nobody", async (_name, make, message) => {
    const { path, extension } = point();
    published.set(path, make());
    expect(await ask(await member([extension]))).toMatchObject(refused(message));
    published.delete(path);
  });

  test("from a configured URL, in PEM, covers certificates that name none, or only an LDAP one", async () => {
    const { path, url } = point();
    const [plain, ldap] = [await member([]), await member(["crlDistributionPoints=URI:ldap://127.0.0.1:1/x"])];
    published.set(path, revocationList(folder, world.issuer, [plain.certificate.serial]));
    const watcher = await world.peer({ group: { crl: { ...crl, urls: [{ url, issuerChain: world.issuer.chain }] } } });
    expect(await ask(plain, watcher)).toMatchObject(refused(/is revoked/));
    expect((await ask(ldap, watcher)).status).toBe(200);
    expect(await ask(ldap)).toMatchObject(refused(/group\.crl\.urls/));
  });

  test("from a configured URL cannot be swapped for another CA's, or hide what the certificate's own CRL says", async () => {
    const [mirror, own] = [point(), point()];
    const [plain, named] = [await member([]), await member([own.extension])];
    own.revoke([named.certificate]);
    const urls = [{ url: mirror.url, issuerChain: world.issuer.chain }];
    const watcher = await world.peer({ group: { trustAnchors: [world.ca, root.cert], crl: { ...crl, urls } } });
    await ask(named, watcher);
    await later(0, watcher);
    expect(await ask(named, watcher)).toMatchObject(refused(/is revoked/));

    published.set(mirror.path, published.get(rootPoint.path));
    await later(80 * 60, watcher);
    expect(await ask(plain, watcher)).toMatchObject(refused(/cannot be checked/));
    expect((await crlHealth(watcher.records, now()))[0].problem).toMatch(/not signed by/);
  });

  test("that is for another point still revokes what it lists", async () => {
    const { revoke, extension } = point(world.issuer, scoped("fullname=URI:http://127.0.0.1:1/"));
    const peer = await member([extension]);
    revoke([peer.certificate]);
    expect(await ask(peer)).toMatchObject(refused(/is revoked/));
  });

  test("is not fetched for a certificate that the Group does not trust, or when checks are off", async () => {
    const { path, extension } = point();
    const peer = await member([]);
    const signer = peer.certify({ issuer: stranger, extensions: [...SIGNING, extension] });
    peer.published.push(signer);
    const proposal = contract("2.0.0", connection("2.0.0", peer, provider, "permits"));
    expect(
      (await peer.submit(provider, proposal, { signature: await peer.sign(proposal, "accept", { signer }) })).status,
    ).toBe(422);
    const lax = await world.peer({ group: { crl: { ...crl, check: false } } });
    expect((await ask(await member([extension]), lax)).status).toBe(200);
    expect(downloads.filter((line) => line.startsWith(path))).toEqual([]);
  });
});
