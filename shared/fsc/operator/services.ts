import type { JsonObject } from "../../platform/input/json.ts";
import { Conflict, NotFound } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { isSame as isSameSecret } from "../../platform/keys/secrets.ts";
import { type Asking, ask } from "../access/asking.ts";
import type { PublicationGrant } from "../contract/contract.ts";
import type { ExternalReference } from "../contract/external-reference.ts";
import { type ContractRecord, isOpen } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { endAll } from "../manager/decide.ts";
import type { Manager } from "../manager/manager.ts";
import { directoriesOf, provides } from "../settings.ts";
import type { Service } from "../store/records.ts";
import type { Secrets, Vaults } from "../store/vaults.ts";
import { callersOf, endAccesses } from "./accesses.ts";
import { assertName } from "./names.ts";
import { type CheckedService, checkService, differencesOf, type NewService } from "./new-service.ts";
import { propertiesOf } from "./proposals.ts";

export interface Publication extends Pick<Asking, "days" | "version" | "unattended"> {
  directory?: string;
  onBehalfOf?: string;
  properties?: JsonObject;
  externalReference?: ExternalReference;
}

/** Offers a Service through our Inway. Existing Contracts follow the name, so changing it takes `replace`. */
export async function addService(
  peer: LocalPeer,
  vaults: Vaults,
  given: NewService & { replace?: boolean },
  now: number,
): Promise<Service> {
  const { service, secrets } = offerable(peer, given, now);
  const held = given.replace ? undefined : await peer.services.get(service.name);
  // A slash at the end is not compared, so a script that adds its Services on every run changes none.
  if (held && (await isSame(vaults, held, { ...service, rootPath: held.rootPath }, secrets))) return held;
  const sealed = { ...service, sealed: secrets && (await vaults.sealFor(service, secrets)) };
  await peer.services.update(service.name, (current) => {
    if (!current || given.replace) return sealed;
    if (!secrets && differencesOf(current, { ...service, rootPath: current.rootPath }).length === 0) return undefined;
    throw new Conflict(
      `The Service ${quote(service.name)} exists already, at ${current.url}. Add --replace to change it.`,
    );
  });
  return sealed;
}

/** Whether a Service is stored just so, secrets included. It refuses what {@link addService} would. */
export async function hasService(peer: LocalPeer, vaults: Vaults, given: NewService, now: number): Promise<boolean> {
  const { service, secrets } = offerable(peer, given, now);
  const held = await peer.services.get(service.name);
  return held !== undefined && isSame(vaults, held, service, secrets);
}

async function isSame(vaults: Vaults, held: Service, service: Service, secrets: Secrets = {}): Promise<boolean> {
  return differencesOf(held, service).length === 0 && isSameSecret(textOf(await vaults.of(held)), textOf(secrets));
}

function textOf({ cert, key, headers = {} }: Secrets): string {
  const pairs = Object.entries(headers).map(([name, value]) => `${name.toLowerCase()}: ${value}`);
  return JSON.stringify([cert, key, pairs.sort()]);
}

function offerable({ settings, group }: LocalPeer, given: NewService, now: number): CheckedService {
  const checked = checkService(given, group.settings.ports, now);
  if (checked.service.inway ? provides(settings) : settings.inwayAddress) return checked;
  throw new Conflict(
    "This peer has no Inway, so it cannot offer a Service. Set fsc.inwayAddress first, or for --inway fsc.otherInways.",
  );
}

async function offeredService(peer: LocalPeer, name: string): Promise<Service> {
  assertName(name);
  const service = await peer.services.get(name);
  if (!service) throw new NotFound(`There is no Service ${quote(name)}. 'peerway service list' shows those there are.`);
  return service;
}

/** The publications of one of our Services that are valid, or may become so. */
export async function openPublications(
  peer: LocalPeer,
  name: string,
  now: number,
): Promise<{ record: ContractRecord; grant: PublicationGrant }[]> {
  const found = await peer.contracts.publicationsOf({ peerId: peer.id, name }, now);
  return found.flatMap(({ record, grant }) =>
    grant.kind === "publication" && isOpen(record, now) ? [{ record, grant }] : [],
  );
}

/** Proposes a publication to a Directory, unless the one that it shows has the same terms. */
export async function publishService(
  manager: Manager,
  name: string,
  publication: Publication,
  now: number,
): Promise<ContractRecord> {
  const { peer } = manager;
  const { protocol } = await offeredService(peer, name);
  const { directory = directoriesOf(peer.settings)[0]?.peerId, onBehalfOf, days, version, unattended } = publication;
  const properties = propertiesOf("publication", publication);
  if (!directory) throw new Conflict("This peer knows no Directory. Add one to fsc.directories first.");
  const service = { peerId: peer.id, name, delegator: onBehalfOf };
  return ask(
    manager,
    [{ kind: "publication", directory, service, protocol, properties }],
    { days, version, unattended },
    now,
  );
}

/** Takes back a Contract that publishes one of our Services and nothing else. It may be published again unattended. */
export async function withdrawPublication(
  manager: Manager,
  name: string,
  record: ContractRecord,
  now: number,
): Promise<ContractRecord> {
  if (!publishesOnly(record, manager.peer.id, name)) {
    throw new Conflict(`That Contract is not a publication of the Service ${quote(name)} alone.`);
  }
  if (!isOpen(record, now)) return record;
  const [withdrawn = record] = await endAll(manager, [record], now, { isWithdrawal: true });
  return withdrawn;
}

/** Stops offering a Service, and takes back the Contracts that publish it and nothing else. Returns those. */
export async function removeService(
  manager: Manager,
  name: string,
  { endsAccess }: { endsAccess: boolean },
  now: number,
): Promise<Record<"revoked" | "ended", ContractRecord[]>> {
  const { peer } = manager;
  await offeredService(peer, name);
  // In this order, a failure halfway leaves the Service there for the command to be run again.
  const callers = endsAccess ? (await callersOf(peer, name, now)).map(({ access }) => access) : [];
  const ended = await endAccesses(manager, callers, () => false, now);
  const publications = new Map(
    (await openPublications(peer, name, now))
      .filter(({ record }) => publishesOnly(record, peer.id, name))
      .map(({ record }) => [record.contract.iv, record]),
  );
  const revoked = await endAll(manager, [...publications.values()], now, { isWithdrawal: true });
  await peer.services.delete(name);
  return { revoked, ended };
}

function publishesOnly({ contract }: ContractRecord, peerId: string, name: string): boolean {
  return contract.grants.every(
    ({ kind, service }) => kind === "publication" && service.peerId === peerId && service.name === name,
  );
}
