// From the links and publications that a file declares, to the reconciler's steps.
import type { JsonObject } from "../../platform/input/json.ts";
import { groupBy } from "../../platform/input/lists.ts";
import { Conflict, Refusal } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { shortHash } from "../contract/contract.ts";
import { referenceIn } from "../contract/external-reference.ts";
import type { Protocol } from "../contract/service.ts";
import type { LinkRequest, LinkView } from "../operator/links.ts";
import { type Access, accessId, isSameTerms, propertyTerms } from "./access.ts";
import { type AccessHistory, isOpenEntry } from "./history.ts";
import { accessesMeant, accessNamed, describeChoice, describeParties, fits, type LinkParties } from "./link.ts";
import { delegatorListed, type Listed } from "./listed.ts";
import { type Proposal, type Step, serves, termsWanted, upkeep, type Want } from "./reconcile.ts";

/** The terms of an entry. `properties` include its reference. */
interface Declared {
  onBehalfOf?: string;
  properties?: JsonObject;
  days?: number;
}

export interface DeclaredLink extends Declared, Pick<LinkParties, "peerId" | "service" | "serviceDelegator"> {
  /** In its normal form. */
  publicUrl?: string;
}

export interface DeclaredPublication extends Declared {
  directory?: string;
}

export type Change =
  | { propose: Proposal }
  | { setLink: string; to: LinkRequest }
  | { removeLink: string }
  | { withdraw: string; service: string };

/** What a peer has. It is read once, whatever the number of entries. */
export interface Present {
  peerId: string;
  /** The Peer IDs of its Directories. */
  directories: string[];
  accesses: AccessHistory[];
  links: LinkView[];
  /** It is called once for a Peer, and only if no access tells for whom a Service is offered. */
  listedOf: (peerId: string) => Promise<Listed>;
  now: number;
}

/** Works out the steps for each entry. One that cannot be worked out gets a step that says why. */
export class Planner {
  readonly #present: Present;
  readonly #byId: Map<string, AccessHistory>;
  readonly #byParties: Map<string, AccessHistory[]>;
  readonly #links: Map<string, LinkView>;
  readonly #listed = new Map<string, Promise<Listed>>();
  /** The accesses and terms that an earlier entry has seen to. */
  readonly #seen = new Set<string>();

  constructor(present: Present) {
    this.#present = present;
    this.#byId = new Map(present.accesses.map((access) => [access.id, access]));
    this.#byParties = groupBy(present.accesses, groupOf);
    this.#links = new Map(present.links.map((link) => [link.name, link]));
  }

  /** With `prune`, it also removes the other links. */
  async linkSteps(declared: Map<string, DeclaredLink>, prune: boolean): Promise<Step<Change>[]> {
    const serviceOf = ({ peerId, service }: DeclaredLink): string => JSON.stringify([peerId, service]);
    const withProperties = new Set([...declared.values()].filter(({ properties }) => properties).map(serviceOf));
    const steps: Step<Change>[] = [];
    for (const [name, entry] of declared) {
      steps.push(...(await this.#stepsForLink(name, entry, withProperties.has(serviceOf(entry)))));
    }
    for (const { name, service, peerId } of this.#present.links) {
      if (!prune || declared.has(name)) continue;
      const detail = `to ${quote(service)} of Peer ${peerId}`;
      steps.push({ action: "remove", kind: "link", name, peerId, detail, change: { removeLink: name } });
    }
    return steps;
  }

  /** `termsMatter` says that the file states properties for this Service, in this entry or another. */
  async #stepsForLink(name: string, declared: DeclaredLink, termsMatter: boolean): Promise<Step<Change>[]> {
    const { peerId, service, onBehalfOf: delegator, properties = {}, days, publicUrl } = declared;
    const delegatorId = referenceIn("connection", properties)?.delegatorId ?? false;
    const parties: LinkParties = {
      peerId,
      service,
      delegator,
      serviceDelegator: declared.serviceDelegator,
      delegatorId,
    };
    const describe = (access: Access): string => `to ${quote(service)} of Peer ${peerId}${describeParties(access)}`;
    const about = { kind: "link", name, peerId, detail: describe(accessNamed(parties, "")) } as const;
    let access: Access;
    try {
      access = await this.#accessOf(parties, this.#links.get(name));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return [{ ...about, action: "link", error: error.message }];
    }
    const shown = { ...about, detail: describe(access) };
    const to: LinkRequest = { ...parties, serviceDelegator: access.serviceDelegator ?? false, properties, publicUrl };
    const set: Step<Change>[] = this.#isSet(name, access, declared, termsMatter)
      ? []
      : [{ ...shown, action: "link", change: { setLink: name, to } }];
    return [...set, ...this.#upkeep({ access, properties: declared.properties, days }, shown)];
  }

  /** With `prune`, it also takes back the Service's other publications. */
  publicationSteps(name: string, protocol: Protocol, declared: DeclaredPublication[], prune: boolean): Step<Change>[] {
    const { peerId } = this.#present;
    const held = this.#byParties.get(groupOf({ kind: "publication", service: name, peerId })) ?? [];
    const byCustomer = groupBy(held, (access) => accessId({ ...access, directory: undefined }));
    const plans = declared.map(({ onBehalfOf: serviceDelegator, properties, days, directory }) => {
      const delegatorId = referenceIn("publication", properties)?.delegatorId;
      const customer: Access = { kind: "publication", service: name, peerId, serviceDelegator, delegatorId };
      // Without a Directory in the entry, a publication in any of them will do.
      const alike = (byCustomer.get(accessId(customer)) ?? []).filter(
        (each) => each.directory === (directory ?? each.directory),
      );
      const access = { ...customer, directory: directory ?? this.#directoryAmong(alike) };
      const want = { access, properties, protocol, days };
      const about = {
        kind: "service",
        name,
        peerId: access.directory,
        detail: `in the Directory${describeParties(access)}`,
      } as const;
      const steps: Step<Change>[] = access.directory
        ? this.#upkeep(want, about)
        : [{ ...about, action: "publish", error: "This peer knows no Directory. Add one to fsc.directories first." }];
      return { alike, terms: termsWanted(want), steps };
    });
    const steps = plans.flatMap((plan) => plan.steps);
    if (!prune) return steps;

    const plansFor = groupBy(
      plans.flatMap((plan) => plan.alike.map(({ id }) => ({ id, plan }))),
      ({ id }) => id,
    );
    const open = held.flatMap(({ id, history }) =>
      history.filter((entry) => isOpenEntry(entry) && entry.acceptedAt).map((entry) => ({ id, entry })),
    );
    const ofService = new Set(held.map(({ id }) => id));
    for (const [hash, grants] of groupBy(open, ({ entry }) => entry.hash)) {
      const related = grants.flatMap(({ id, entry }) =>
        (plansFor.get(id) ?? []).map(({ plan }) => ({ ...plan, entry })),
      );
      const isShared = grants.some(({ entry }) => entry.sharedWith.some((id) => !ofService.has(id)));
      if (isShared || related.some(({ entry, terms }) => serves(entry, terms))) continue;
      // What it replaces must not go while the new one is missing.
      const after = (plans.length === 1 ? plans : related).flatMap((plan) => plan.steps);
      const detail = `its publication ${shortHash(hash)}`;
      steps.push({ action: "revoke", kind: "service", name, detail, after, change: { withdraw: hash, service: name } });
    }
    return steps;
  }

  #upkeep(want: Want, about: Parameters<typeof upkeep>[2]): Step<Change>[] {
    const id = accessId(want.access);
    const key = JSON.stringify([id, termsWanted(want)]);
    if (this.#seen.has(key)) return [];
    this.#seen.add(key);
    const step = upkeep(want, this.#byId.get(id), about, this.#present.now);
    return step ? [{ ...step, after: undefined, change: step.change && { propose: step.change } }] : [];
  }

  /** A link that leads to what its entry allows stays there. */
  async #accessOf(parties: LinkParties, link: LinkView | undefined): Promise<Access> {
    const { peerId: caller, listedOf } = this.#present;
    const named = accessNamed(parties, caller);
    if (parties.serviceDelegator !== undefined) return named;
    if (link?.access && fits(parties, accessNamed(link, caller))) return accessNamed(link, caller);
    const candidates = (this.#byParties.get(groupOf(named)) ?? [])
      .filter(({ history }) =>
        history.some((entry) => entry.acceptedAt && (isOpenEntry(entry) || entry.awaiting.length === 0)),
      )
      .map((access) => ({ access, isOpen: access.history.some(isOpenEntry) }));
    const [meant, ...others] = accessesMeant(parties, candidates);
    if (meant && others.length > 0)
      throw new Conflict(describeChoice([meant, ...others], { serviceDelegator: "serviceDelegator" }));
    if (meant) return { ...named, serviceDelegator: meant.serviceDelegator };
    const listed = this.#listed.get(parties.peerId) ?? listedOf(parties.peerId);
    this.#listed.set(parties.peerId, listed);
    return { ...named, serviceDelegator: delegatorListed(parties.service, await listed, "serviceDelegator") };
  }

  #isSet(
    name: string,
    access: Access,
    { serviceDelegator, properties, publicUrl }: DeclaredLink,
    termsMatter: boolean,
  ): boolean {
    const [link, id] = [this.#links.get(name), accessId(access)];
    if (link?.access !== id || (link.hadChoice && serviceDelegator !== undefined)) return false;
    if (link.publicUrl !== publicUrl) return false;
    const wanted = propertyTerms("connection", properties);
    if (link.properties) return isSameTerms(propertyTerms("connection", link.properties), wanted);
    // A link that states no properties takes any. That is as good for as long as the entry's are the only ones.
    const open = this.#byId.get(id)?.history.filter(isOpenEntry) ?? [];
    return !termsMatter && open.every(({ terms }) => isSameTerms(terms, wanted, ["properties", "reference"]));
  }

  #directoryAmong(held: AccessHistory[]): string | undefined {
    const { directories } = this.#present;
    const inUse = (accesses: AccessHistory[]): string | undefined =>
      directories.find((peerId) => accesses.some(({ directory }) => directory === peerId));
    return inUse(held.filter(({ history }) => history.some(isOpenEntry))) ?? inUse(held) ?? directories[0];
  }
}

/** What an entry always states of an access: of a publication the Service, and of a connection who calls for whom. */
function groupOf({ kind, service, peerId, caller, delegator, delegatorId }: Access): string {
  return JSON.stringify(kind === "publication" ? [service, peerId] : [service, peerId, caller, delegator, delegatorId]);
}
