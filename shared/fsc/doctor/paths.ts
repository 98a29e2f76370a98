import { exchange } from "../../platform/http/client.ts";
import { PeerConnections } from "../../platform/http/peer-connections.ts";
import { quote, shellWord } from "../../platform/input/text.ts";
import { accessNamed, boundAccess, describeParties } from "../access/link.ts";
import { chooseByLink } from "../calls/grants.ts";
import { obtainToken } from "../calls/obtain-token.ts";
import { REFERENCE_PROPERTIES, referenceIn } from "../contract/external-reference.ts";
import type { LocalPeer } from "../local-peer.ts";
import { ManagerClient } from "../manager/client.ts";
import type { ClientContext } from "../manager/manager.ts";
import type { Link } from "../store/records.ts";
import type { PrivateKeys } from "./certificates.ts";
import { examine, type Finding, ok, problem, type Verdict, warning } from "./finding.ts";

/** Whether other Peers can reach our Manager and Inway, and whether each link leads as far as its Inway. */
export async function examinePaths(
  context: ClientContext,
  keys: PrivateKeys,
  links: Link[],
  now: number,
  inwayHasCertificate: boolean,
): Promise<Finding[]> {
  const { peer, client } = context;
  const { managerAddress, inwayAddress } = peer.settings;
  const using = async (
    use: "manager" | "outway",
    run: (connections: PeerConnections) => Promise<Verdict>,
  ): Promise<Verdict> => {
    const connections = new PeerConnections(peer.members, await keys.tls(use), peer.settings.skipHostNameCheck);
    return run(connections).finally(() => connections.close());
  };
  const mendAddress = "Check that its host name points at the stack's DnsTarget, and that it serves its whole chain.";

  const manager = examine("manager", mendAddress, async () => {
    await client.send({ peerId: peer.id, address: managerAddress }, { method: "GET", path: "/.well-known/jwks.json" });
    return ok(`It answers at ${managerAddress}.`);
  });
  const inway =
    inwayAddress &&
    inwayHasCertificate &&
    examine("inway", mendAddress, () =>
      using("manager", async (connections) => {
        await probe(connections, peer.id, inwayAddress);
        return ok(`It answers at ${inwayAddress}.`);
      }),
    );
  const ofLinks = links.map((link) =>
    examine(`link ${link.name}`, `Send this to the operator of Peer ${link.peerId}.`, () =>
      using("outway", (connections) =>
        probeLink({ peer, client: new ManagerClient(peer, () => connections) }, connections, link, now),
      ),
    ),
  );
  return Promise.all([manager, ...(inway ? [inway] : []), ...ofLinks]);
}

async function probeLink(
  asOutway: ClientContext,
  connections: PeerConnections,
  link: Link,
  now: number,
): Promise<Verdict> {
  const choice = await chooseByLink(asOutway.peer, link, connections.certificate, now);
  if ("problem" in choice) {
    const command = await connectCommand(asOutway.peer, link);
    return problem(choice.problem, `Have a Contract accepted. To propose one: ${command}`);
  }
  const { inway } = await obtainToken(asOutway, choice.grant);
  await probe(connections, link.peerId, inway);
  return ok(`It has a valid Contract, gets a token, and reaches the Inway at ${inway}.`);
}

/** The command that asks for the very access of a link, with the properties that it states. */
async function connectCommand(peer: LocalPeer, link: Link): Promise<string> {
  const access = boundAccess(link, peer.id) ?? accessNamed(link, peer.id);
  const { [REFERENCE_PROPERTIES.connection]: stated, ...properties } = JSON.parse(link.properties ?? "{}");
  const known = access.delegatorId && !stated ? (await peer.accesses.of(access)).grants[0]?.grant : undefined;
  const claim = known?.externalReference ?? referenceIn("connection", JSON.parse(link.properties ?? "{}"));
  const options = {
    "--on-behalf-of": access.delegator,
    "--service-delegator": access.serviceDelegator,
    "--delegator-id": access.delegatorId,
    "--delegator-name": access.delegatorId && (claim?.delegatorName ?? "NAME"),
    "--reference": access.delegatorId && (claim?.reference ?? "AGREEMENT"),
    "--properties": Object.keys(properties).length > 0 ? JSON.stringify(properties) : undefined,
  };
  const words = Object.entries(options).flatMap(([option, value]) => (value === undefined ? [] : [option, value]));
  // Otherwise the command would ask the Directory, which may list the Service for somebody else by now.
  if (link.bound && access.serviceDelegator === undefined) words.push("--no-service-delegator");
  return ["peerway contract connect", ...[link.peerId, link.service, ...words].map(shellWord)].join(" ");
}

/** Warns of each link that was bound automatically while several accesses fitted it. */
export function examineBindings(links: Link[]): Finding[] {
  return links.flatMap(({ name, service, peerId, delegator, bound }) => {
    if (!bound?.hadChoice) return [];
    const parties = describeParties({ ...bound, delegator }) || ", in our own name";
    const message = `Several accesses fitted it. It is bound to ${quote(service)} of Peer ${peerId}${parties}.`;
    const command = ["peerway link set", ...[name, peerId, service].map(shellWord)].join(" ");
    const flags = `${delegator ? ` --on-behalf-of ${shellWord(delegator)}` : ""}, with --service-delegator or --delegator-id, or their --no- forms`;
    const mend = `See 'peerway access list --service ${service}', and name the one that you mean: ${command}${flags}`;
    return { check: `binding ${name}`, ...warning(message, mend) };
  });
}

// The probe carries no token, so that no call reaches a Service.
async function probe(connections: PeerConnections, peerId: string, origin: string): Promise<void> {
  await exchange(connections.to(peerId), { origin, method: "GET", path: "/" });
}
