import { Forbidden, NotFound, Refusal } from "../platform/input/refusal.ts";
import { quote } from "../platform/input/text.ts";
import { digestOf } from "../platform/keys/secrets.ts";
import { FSC_GROUP, type FscGroup, mirrorsFsc } from "./fsc-group.ts";
import type { Head, Member, OttoRecord, OttoStore } from "./store.ts";
import { type Kind, NOUNS, parseRegistryUrl, type Ref, urlOf } from "./vocabulary.ts";

/** The `otto` part of the configuration, checked and with its defaults filled in. */
export interface OttoSettings {
  /** The origin of the API behind mTLS. */
  address: string;
  publicRead: boolean;
  metadataHours: number;
  maxRecordsPerPeer: number;
  keys: string[];
}

/** Who makes a change. The registry's operator may change any record. */
export interface Actor {
  id: string;
  isOperator?: boolean;
}

/** A member whose record exists, or which is remote and so has no head. */
export interface LiveMember extends Member {
  url: string;
  head?: Head;
}

export interface RegistryParts {
  settings: OttoSettings;
  store: OttoStore;
  /** The origins that serve this registry. Documents name the first. */
  origins: [string, ...string[]];
  fscGroup?: FscGroup;
}

const MAX_URL = 500;

/** The stored records and the FSC Group as one registry, as seen from one of its addresses. */
export class Registry {
  readonly settings: OttoSettings;
  readonly store: OttoStore;
  readonly base: string;
  readonly #origins: string[];
  readonly #fscGroup: FscGroup | undefined;

  constructor({ settings, store, origins, fscGroup }: RegistryParts) {
    this.settings = settings;
    this.store = store;
    this.base = origins[0];
    this.#origins = origins;
    this.#fscGroup = fscGroup;
  }

  urlOf(member: Member): string {
    return member.remote ?? urlOf(this.base, member);
  }

  parseUrl(text: unknown): Member | undefined {
    const member =
      typeof text === "string" && text.length <= MAX_URL ? parseRegistryUrl(text, this.#origins) : undefined;
    // The length is checked again, because parsing percent-encodes the URL and can make it longer.
    return (member?.remote ?? "").length <= MAX_URL ? member : undefined;
  }

  /** Whether a URL leads to this registry, in whatever spelling. */
  isHere(text: unknown): boolean {
    if (typeof text !== "string" || !URL.canParse(text)) return false;
    const { hostname, port, pathname } = new URL(text);
    const isOurs = (origin: URL): boolean => origin.hostname === hostname.replace(/\.$/, "") && origin.port === port;
    return this.#origins.some((origin) => isOurs(new URL(origin))) && pathname !== "/";
  }

  async find(ref: Ref): Promise<OttoRecord | undefined> {
    return mirrorsFsc(ref) ? this.#fscGroup?.get(ref) : this.store.get(ref);
  }

  async get(ref: Ref): Promise<OttoRecord> {
    const record = await this.find(ref);
    if (!record) throw new NotFound(`There is no ${NOUNS[ref.kind]} ${quote(ref.id)}.`);
    return record;
  }

  async list(kind: Kind): Promise<Head[]> {
    const mirrored = kind === "federations" && this.#fscGroup ? [this.#fscGroup.federation.head] : [];
    return [...mirrored, ...(await this.store.allHeads(kind))];
  }

  /** A federation's members, and those that have asked to be. */
  async members(federationId: string): Promise<LiveMember[]> {
    return this.asConsented(federationId, await this.resolveMembers(await this.listed(federationId)));
  }

  /**
   * Marks as pending each member whose identity has changed since it was admitted, unless the federation is open or has
   * the same owner.
   */
  async asConsented(federationId: string, members: LiveMember[]): Promise<LiveMember[]> {
    const hasChanged = ({ head, version = 0 }: LiveMember): boolean => (head?.identitySince ?? 0) > version;
    const federation = members.some(hasChanged) && (await this.find({ kind: "federations", id: federationId }));
    if (!federation || federation.properties.joining === "open") return members;
    return members.map((member) =>
      hasChanged(member) && member.head?.owner !== federation.head.owner ? { ...member, isPending: true } : member,
    );
  }

  /** A federation's members and requests as they are stored, including those whose record is gone. */
  async listed(federationId: string): Promise<Member[]> {
    if (federationId !== FSC_GROUP.id) return this.store.members(federationId);
    return ((await this.#fscGroup?.entities()) ?? []).map(({ head: { kind, id } }) => ({ kind, id }));
  }

  async resolveMembers(members: Member[]): Promise<LiveMember[]> {
    const heads = await this.headsOf(members);
    return members.flatMap((member) => {
      const url = this.urlOf(member);
      return heads.has(url) || member.remote ? [{ ...member, url, head: heads.get(url) }] : [];
    });
  }

  /** The heads of the members that are local and exist, by URL. */
  async headsOf(members: Member[]): Promise<Map<string, Head>> {
    const local = members.filter(({ remote }) => !remote);
    const stored = (kind: Kind): Promise<Head[]> =>
      this.store.heads(
        kind,
        local.filter((member) => member.kind === kind).map(({ id }) => id),
      );
    const group =
      local.some(mirrorsFsc) && this.#fscGroup ? [this.#fscGroup.federation, ...(await this.#fscGroup.entities())] : [];
    const heads = [
      ...group.map(({ head }) => head),
      ...(await Promise.all([stored("federations"), stored("federation_entity")])).flat(),
    ];
    return new Map(heads.map((head) => [this.urlOf(head), head]));
  }

  /** The record, for one who may change it and has seen the version that `ifMatch` names. */
  async getForUpdate(actor: Actor, ref: Ref, ifMatch: string | undefined): Promise<OttoRecord> {
    const record = await this.get(ref);
    if (mirrorsFsc(ref)) throw new Forbidden("This record mirrors the FSC Group, and cannot be changed.");
    if (!owns(actor, record.head)) throw new Forbidden(`Only its owner may change this ${NOUNS[ref.kind]}.`);
    await this.assertMatches(record.head, ifMatch);
    return record;
  }

  async assertMatches(head: Head, ifMatch: string | undefined): Promise<void> {
    if (ifMatch === undefined) return;
    const etag = await this.etagOf(head);
    if (!matchesEtag(etag, ifMatch))
      throw preconditionFailed(`If-Match does not name the record's present version, which is ${etag}.`);
  }

  async etagOf(head: Head): Promise<string> {
    return etagOf(head, head.kind === "federations" ? await this.members(head.id) : []);
  }
}

/**
 * A record's ETag, which is its version. A federation's ETag also covers its members, and a mirrored record's its
 * content.
 */
export function etagOf(head: Head, members: LiveMember[]): string {
  const urls = members.flatMap(({ kind, id, remote, isPending }) => (isPending ? [] : (remote ?? `${kind}/${id}`)));
  if (urls.length === 0 && !mirrorsFsc(head)) return `"${head.version}"`;
  return `"${head.version}-${digestOf([head.hash, ...urls].join(" ")).slice(0, 16)}"`;
}

/** Whether `If-Match` or `If-None-Match` names an ETag. */
export function matchesEtag(etag: string, header: string): boolean {
  return header.split(",").some((given) => ["*", etag].includes(given.trim()));
}

export function owns(actor: Actor, head: Head | undefined): boolean {
  return actor.isOperator === true || actor.id === head?.owner;
}

export function preconditionFailed(message: string): Refusal {
  return new Refusal(412, "ERROR_CODE_PRECONDITION_FAILED", message);
}
