// What the provider keeps about Peers of another make: a CRL, and a signature that has yet to be delivered.
import { createServer } from "node:http";
import { expect } from "vitest";
import { connection, contract, now } from "../support/contracts.ts";
import { foreignPeer } from "../support/foreign-peer.ts";
import { serve } from "../support/http.ts";
import { revocationList } from "../support/openssl.ts";

export async function prepare(group) {
  const { scratch: folder, issuer, ca } = group;
  const ownCa = { isUp: true };
  const crls = createServer((_request, response) => (ownCa.isUp ? response.end(crl) : response.writeHead(503).end()));
  const url = `http://127.0.0.1:${group.own(await serve(crls)).port}`;
  const neighbour = async (id, extensions) => group.own(await foreignPeer({ folder, issuer, ca, id, extensions }));
  const revoked = await neighbour("revoked");
  const absent = await neighbour("absent", [`crlDistributionPoints=URI:${url}/named.crl`]);
  const crl = revocationList(folder, issuer, [revoked.certificate.serial]);
  group.configure("provider", (configuration) => {
    configuration.group.crl = { urls: [{ url: `${url}/configured.crl`, issuer: issuer.certFile }] };
  });
  return { ownCa, revoked, absent };
}

export async function store({ provider, description }, { ownCa, absent }) {
  const made = contract("2.0.0", connection("2.0.0", absent, provider, "hello"), { group_id: description.groupId });
  const newer = absent.certify();
  absent.published.push(newer);
  expect((await absent.submit(provider, made)).status).toBe(201);
  // A signature that brings a new certificate leaves a mark for a day.
  const signature = await absent.sign(made, "accept", { signer: newer, payload: { signed_at: now() + 1 } });
  expect((await absent.put(provider, "accept", made, { signature })).status).toBe(201);
  absent.answer = ({ method }) => (method === "PUT" ? { status: 503 } : undefined);
  const { undelivered } = await provider.operate("POST", `/contracts/${encodeURIComponent(made.hash)}/accept`);
  expect(undelivered).toMatchObject([{ peerId: absent.id, action: "accept" }]);
  // From here on, only the stored CRL can tell.
  ownCa.isUp = false;
  return { made };
}

export const stillWorks = {
  async "the stored CRL tells a revoked certificate from a good one"({ provider }, { revoked, absent }) {
    expect((await revoked.get(provider, "/contracts")).body.message).toMatch(/is revoked/);
    expect((await absent.get(provider, "/contracts")).body.contracts).toHaveLength(1);
  },

  async "the other Peer gets a token"({ provider }, { absent, made }) {
    expect((await absent.token(provider, made.grants[0])).body).toHaveProperty("access_token");
  },

  async "a signature that was waiting is delivered"(_group, { absent, made }) {
    absent.answer = undefined;
    absent.received.length = 0;
    const delivered = () => absent.received.map(({ url }) => decodeURIComponent(url));
    // The next attempt may be up to a minute away.
    await expect.poll(delivered, { timeout: 100_000 }).toContain(`/v1/contracts/${made.hash}/accept`);
  },
};
