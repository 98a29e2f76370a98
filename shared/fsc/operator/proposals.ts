import { isJsonObject, type JsonObject } from "../../platform/input/json.ts";
import { Conflict, InvalidRequest, MissingCertificate } from "../../platform/input/refusal.ts";
import { unixNow } from "../../platform/time/time.ts";
import type { GrantDraft } from "../access/access.ts";
import { type Asking, ask, type Choices, completed } from "../access/asking.ts";
import { accessNamed } from "../access/link.ts";
import { delegatorListed } from "../access/listed.ts";
import { AccessReader } from "../access/read.ts";
import type { Proposal } from "../access/reconcile.ts";
import { type Grant, type OutwayIdentity, versionOf } from "../contract/contract.ts";
import { assertStatedHashes, readDocument, versionOfGrants } from "../contract/document.ts";
import { type ExternalReference, referenceProperties } from "../contract/external-reference.ts";
import { parseContract } from "../contract/parse.ts";
import { departuresOf, portable, warningsAbout } from "../contract/portable.ts";
import type { ContractRecord } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { propose } from "../manager/decide.ts";
import type { Manager } from "../manager/manager.ts";
import { publishedBy } from "./directory.ts";

export interface Connection extends Pick<Asking, "days" | "version" | "unattended"> {
  peerId: string;
  service: string;
  /** The Peer on whose behalf our Outway will call. */
  onBehalfOf?: string;
  /** The Peer on whose behalf the Service is offered. By default the Directory is asked. */
  serviceDelegator?: string | false;
  externalReference?: ExternalReference;
  /** By default, the key of the installed Outway certificate. */
  outway?: OutwayIdentity;
  properties?: JsonObject;
}

const END_OF_YEAR_9999 = 253_402_300_799;

/** Proposes what an operator wrote. Content with an `iv` is complete, and goes out as it is, with the same hash. */
export async function proposeDocument(
  manager: Manager,
  value: unknown,
  choices: Choices,
  now: number,
): Promise<{ record: ContractRecord; warnings: string[] }> {
  const document = readDocument(value, "The request", choices.version);
  const { content } = document;
  const isComplete = "iv" in content;
  const version = isComplete || "fsc_version" in content ? versionOf(content) : versionOfGrants(content);
  if (choices.version && version && choices.version !== version) {
    throw new InvalidRequest(`The Contract is written for Core ${version}, not for ${choices.version}.`);
  }
  if (choices.days !== undefined && (isComplete || "validity" in content)) {
    throw new InvalidRequest("A number of days applies only to a Contract without iv and validity.");
  }
  const times = isJsonObject(content.validity) ? Object.values(content.validity) : [];
  if (times.some((time) => typeof time === "number" && time > END_OF_YEAR_9999)) {
    throw new InvalidRequest("validity lies past the year 9999. Its times are in seconds, not milliseconds.");
  }
  if (isComplete) {
    const contract = parseContract(content);
    assertStatedHashes(contract, document);
    return { record: await propose(manager, contract, now), warnings: warningsAbout(content) };
  }
  const draft = completed(manager.peer, content, { ...choices, version: version ?? choices.version }, now);
  const warnings = departuresOf(draft).map((departure) => `The draft was put in the standard's form: ${departure}.`);
  return { record: await propose(manager, parseContract(portable(draft)), now), warnings };
}

/** Asks for access to a Service for our own Outway. */
export async function connect(manager: Manager, connection: Connection, now: number): Promise<ContractRecord> {
  const { peer } = manager;
  const { peerId, service, onBehalfOf: delegator, days, version, unattended } = connection;
  const outway = connection.outway ?? (await ownOutway(peer));
  await assertReachable(manager, [peerId, delegator, connection.serviceDelegator || undefined]);
  const serviceDelegator = connection.serviceDelegator ?? (await delegatorOf(manager, connection));
  const access = accessNamed({ peerId, service, delegator, serviceDelegator }, peer.id);
  const grant = await grantFor(peer, { access, outway, properties: propertiesOf("connection", connection) });
  return ask(manager, [grant], { days, version, unattended }, now);
}

/** The Grant that gives an access of ours on these terms. */
export async function grantFor(
  peer: LocalPeer,
  { access, properties, protocol, outway }: Proposal,
): Promise<GrantDraft> {
  const { peerId, service: name, serviceDelegator, delegator, directory } = access;
  const service = { peerId, name, delegator: serviceDelegator };
  if (directory && protocol) return { kind: "publication", service, directory, protocol, properties };
  const identity = outway ?? (await ownOutway(peer));
  return { kind: "connection", service, outway: { peerId: peer.id, ...identity }, delegator, properties };
}

/** What an operator gave as properties and as a reference, together. Undefined when that is nothing. */
export function propertiesOf(
  kind: Grant["kind"],
  { properties, externalReference }: Pick<Grant, "properties" | "externalReference">,
): JsonObject | undefined {
  const all = { ...properties, ...(externalReference && referenceProperties(kind, externalReference)) };
  return Object.keys(all).length > 0 ? all : undefined;
}

async function ownOutway(peer: LocalPeer): Promise<OutwayIdentity> {
  if (!peer.settings.outway) throw new Conflict("This peer has no Outway. Set fsc.outway to true first.");
  const { key } = (await AccessReader.at(peer, unixNow())).outway;
  if (!key) throw new MissingCertificate("outway");
  return { publicKeyThumbprint: key };
}

/** A mistyped Peer ID would otherwise leave a proposal that is retried until it expires. */
async function assertReachable({ peer, client }: Manager, peerIds: (string | undefined)[]): Promise<void> {
  for (const peerId of peerIds) {
    if (peerId !== undefined && peerId !== peer.id) await client.at(peerId, async () => undefined);
  }
}

async function delegatorOf(manager: Manager, { peerId, service }: Connection): Promise<string | undefined> {
  const { services, doubt } = await publishedBy(manager, peerId);
  const options = "--service-delegator or --no-service-delegator";
  return delegatorListed(service, { services, doubt: doubt?.message }, options);
}
