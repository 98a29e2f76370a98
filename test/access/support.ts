import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeJwt } from "jose";
import { expect, onTestFinished } from "vitest";
import { readSettings } from "../../functions/runtime/settings.ts";
import { referenceIn } from "../../shared/fsc/contract/external-reference.ts";
import { commandHere } from "../support/command.ts";
import { certify, TLS } from "../support/openssl.ts";
import { createWorld, eventually, untilAll } from "../support/world.ts";

export const DAY = 86_400;

export const reference = (delegatorId, agreement = "7") => ({
  externalReference: { reference: agreement, delegatorId, delegatorName: `Town ${delegatorId}` },
});

export const RULE = {
  peers: "any",
  services: "any",
  role: "provider",
  grantTypes: ["GRANT_TYPE_SERVICE_CONNECTION", "GRANT_TYPE_DELEGATED_SERVICE_CONNECTION"],
  properties: true,
};

/** A Group with a provider, a supplier that calls it, and customers that only sign. */
export async function accessWorld({ customers: count = 2, provider: ofProvider } = {}) {
  const world = await createWorld();
  const variables = { PEERWAY_CERTIFICATE_POLL_SECONDS: "0.1" };
  const provider = await world.peer({ name: "Office", inway: true, ...ofProvider });
  const supplier = await world.peer({ name: "Supplier", outway: true, variables });
  const customers = [];
  for (const letter of "ABC".slice(0, count)) customers.push(await world.peer({ name: `Town ${letter}` }));
  const peers = [world.directory, provider, supplier, ...customers];
  for (const peer of peers) peer.run = commandHere(peer);
  const service = await world.service();

  /** Has every other Peer on a Contract accept it. */
  async function agree(proposal) {
    const contract = await proposal;
    const parties = peers.filter(({ id }) => contract.peers.includes(id));
    for (const peer of parties) await peer.decide("accept", contract);
    await untilAll(parties, contract, "valid");
    return contract;
  }

  /** What the Service is told of a call on a link, or else the refusal. */
  async function outcomeOf(link, options) {
    const { status, body } = await supplier.call(`/${link}/`, options);
    if (status !== 200) return { status, message: body.message };
    const { gth, prp } = decodeJwt(body.headers["fsc-authorization"].slice("Bearer ".length));
    return {
      status,
      grantHash: gth,
      offeredFor: body.headers["peerway-offered-for"],
      onBehalfOf: body.headers["peerway-on-behalf-of"] ?? referenceIn("connection", prp)?.delegatorId,
      scope: prp?.scope,
    };
  }

  let files = 0;
  return {
    world,
    provider,
    supplier,
    customers,
    service,
    agree,
    outcomeOf,
    /** Waits until the proxies have taken up a change. */
    callGets: (link, expected, options) =>
      eventually(async () => expect(await outcomeOf(link, options)).toMatchObject(expected)),
    /** The peer's accesses to a Service. */
    accesses: (peer, name) => peer.admin.all("/accesses", { service: name }),
    /** Runs `apply` on a file with this content. */
    async apply(peer, wanted, ...flags) {
      const file = join(world.folder, `wanted-${files++}.json`);
      writeFileSync(file, JSON.stringify(wanted));
      const { status, stdout, stderr } = await peer.run("apply", file, "--json", ...flags);
      if (!stdout) throw new Error(stderr);
      const results = JSON.parse(stdout);
      return { status, results, steps: results.map(({ action, name, outcome }) => `${action} ${name} ${outcome}`) };
    },
    /** Changes a peer's `fsc` settings until the test ends. */
    async configure(peer, fsc) {
      const restart = async (settings) => {
        peer.configure({ fsc: settings });
        await peer.stop("functions");
        await peer.start("functions");
      };
      const { fsc: before } = readSettings(peer.environment);
      await restart(fsc);
      onTestFinished(() => restart(before));
    },
    /** A TLS certificate of the supplier with a new key. */
    newKey: () =>
      certify(world.folder, {
        subject: `/serialNumber=${supplier.id}/O=Supplier`,
        issuer: world.issuer,
        extensions: TLS,
        days: 365,
      }),
  };
}

export const pathOf = ({ hash }) => `/contracts/${hash.slice(5)}`;

export const renew = (peer, contract, terms = {}) => peer.admin.call("POST", `${pathOf(contract)}/renew`, terms);

export const short = ({ hash }) => hash.slice(5, 17);
