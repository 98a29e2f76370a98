import { Group, type GroupSettings } from "../platform/group/group.ts";
import { Membership } from "../platform/group/membership.ts";
import { MissingCertificate } from "../platform/input/refusal.ts";
import { type Chain, parseCertificates } from "../platform/pki/certificate.ts";
import { CrlStore } from "../platform/revocation/store.ts";
import { ChangeFeed } from "../platform/table/changes.ts";
import { Collection } from "../platform/table/collection.ts";
import type { Table } from "../platform/table/table.ts";
import { AuditTrail } from "../platform/telemetry/audit.ts";
import type { Log } from "../platform/telemetry/log.ts";
import type { Meter } from "../platform/telemetry/metrics.ts";
import type { FscSettings } from "./settings.ts";
import { AccessStore } from "./store/accesses.ts";
import { ContractStore } from "./store/contracts.ts";
import { Quotas } from "./store/quotas.ts";
import type {
  Announcement,
  CertificateUse,
  JobProgress,
  KnownPeer,
  Link,
  OutwayClient,
  OwnCertificate,
  Service,
} from "./store/records.ts";
import { Undecided } from "./store/undecided.ts";

/** The Peer that this deployment is: its rules and its records. */
export class LocalPeer {
  readonly id: string;
  readonly group: Group;
  readonly settings: FscSettings;
  readonly log: Log;
  readonly meter: Meter;
  readonly table: Table;
  readonly changes: ChangeFeed;
  readonly crls: CrlStore;
  readonly members: Membership;
  readonly audit: AuditTrail;
  readonly contracts: ContractStore;
  readonly accesses: AccessStore;
  readonly undecided: Undecided;
  readonly quotas: Quotas;
  readonly peers: Collection<KnownPeer>;
  readonly services: Collection<Service>;
  readonly links: Collection<Link>;
  readonly clients: Collection<OutwayClient>;
  readonly announcements: Collection<Announcement>;
  readonly jobs: Collection<JobProgress>;
  readonly certificates: Collection<OwnCertificate>;

  constructor(settings: { group: GroupSettings; fsc: FscSettings }, table: Table, log: Log, meter: Meter) {
    this.id = settings.fsc.peerId;
    this.group = new Group(settings.group);
    this.settings = settings.fsc;
    this.log = log;
    this.meter = meter;
    this.table = table;
    this.changes = new ChangeFeed(table);
    this.crls = new CrlStore(table);
    this.members = new Membership(this.group, this.crls, log);
    this.audit = new AuditTrail(table);
    this.contracts = new ContractStore(table, this.id);
    this.undecided = new Undecided(table, this.contracts, this.id);
    this.quotas = new Quotas(table, this.settings.perPeer);
    this.peers = new Collection(table, "peers");
    this.services = new Collection(table, "services", this.changes);
    this.links = new Collection(table, "links", this.changes);
    this.clients = new Collection(table, "clients", this.changes);
    this.announcements = new Collection(table, "announcements");
    this.jobs = new Collection(table, "chores");
    this.certificates = new Collection(table, "certificates");
    this.accesses = new AccessStore(table, this.contracts, this.jobs, this.id);
  }

  async certificate(use: CertificateUse): Promise<OwnCertificate> {
    const certificate = await this.certificates.get(use);
    if (!certificate) throw new MissingCertificate(use);
    return certificate;
  }

  /** The chains of all our signing certificates, the current one first. */
  async signingChains(): Promise<Chain[]> {
    const { chain, previous = [] } = await this.certificate("signing");
    return [chain, ...previous].map(parseCertificates);
  }

  /** How other Peers know us. */
  async describe(): Promise<KnownPeer> {
    const [certificate] = parseCertificates((await this.certificate("signing")).chain);
    const { peerName } = this.group.identify(certificate);
    return { id: this.id, name: peerName, managerAddress: this.settings.managerAddress };
  }

  async remember(known: KnownPeer): Promise<void> {
    await this.peers.update(known.id, (held) =>
      held?.name === known.name && held.managerAddress === known.managerAddress ? undefined : known,
    );
  }
}
