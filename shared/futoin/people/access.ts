import * as z from "zod";
import { Collection } from "../../platform/table/collection.ts";
import type { Table } from "../../platform/table/table.ts";
import type { AuthInfo } from "../protocol/types.ts";
import { domain, shortId } from "../protocol/types.ts";

export const identifier = z
  .string()
  .max(32)
  .regex(/^[A-Za-z]([\w-]*[A-Za-z0-9])?$/, "must be an identifier");

const translations = z
  .record(z.string().max(20), z.string().min(1).max(500))
  .refine((texts) => Object.keys(texts).length > 0, "must have a text");

// A field that is left out matches anything, so a misspelt or empty field is refused rather than ignored.
const descriptor = z.strictObject({
  iface: z.string().min(1).max(128).nullish(),
  ver: z
    .string()
    .regex(/^\d+\.\d+$/, "must be major.minor")
    .nullish(),
  func: z.string().min(1).max(128).nullish(),
  params: z.record(z.string(), z.array(z.union([z.string(), z.number(), z.boolean()]))).nullish(),
});

export const accessGroup = z.object({
  id: identifier,
  name: translations,
  desc: translations.nullish(),
  acds: z.array(descriptor).max(100),
});
export const groupReference = z.object({ service: domain, access_group: identifier });

export type AccessGroup = z.infer<typeof accessGroup>;
export type GroupReference = z.infer<typeof groupReference>;
/** A reference to an access group. `tenure` identifies the Service that held the name when the reference was made. */
export type BoundGroup = GroupReference & { tenure?: string };
export type ParameterConstraints = NonNullable<z.infer<typeof descriptor>["params"]>;

/** A permission: a user lets a Service or another user act for them, or a Service lets another Service call it. */
export interface Grant {
  grantee: AuthInfo;
  groups: BoundGroup[];
}

export interface Operation {
  iface: string;
  ver: string;
  func: string;
}

const MAX_GRANTED_GROUPS = 200;

const OF_AUTH_SERVICE: AccessGroup[] = [
  { id: "email", name: { en: "Read your email address" }, acds: [{ iface: "futoin.info.me", func: "getEmail" }] },
  { id: "names", name: { en: "Read your name" }, acds: [{ iface: "futoin.info.me", func: "getNames" }] },
];

/** The access groups that Services declare, and those that users have granted. */
export class AccessControl {
  readonly #table: Table;
  readonly #ownId: string;
  readonly #declared: Collection<string>;
  readonly #tenures: Collection<string>;

  constructor(table: Table, ownId: string) {
    this.#table = table;
    this.#ownId = ownId;
    this.#declared = new Collection(table, "futoin#access-groups");
    this.#tenures = new Collection(table, "futoin#tenures");
  }

  declare(service: string, groups: AccessGroup[]): Promise<void> {
    return this.#declared.put(service, JSON.stringify(groups));
  }

  /** Starts a new tenure of a Service's name, so that its next holder inherits no access groups or grants. */
  async newTenure(service: string): Promise<void> {
    await this.#tenures.put(service, shortId());
    await this.declare(service, []);
  }

  async declaredBy(service: string): Promise<AccessGroup[]> {
    return service === this.#ownId ? OF_AUTH_SERVICE : JSON.parse((await this.#declared.get(service)) ?? "[]");
  }

  /**
   * Binds references to the present holders of their Services' names. Returns undefined unless every group is declared.
   */
  async bind(references: GroupReference[]): Promise<BoundGroup[] | undefined> {
    const bound = await Promise.all(
      references.map(async (reference) => ({ ...reference, tenure: await this.#tenures.get(reference.service) })),
    );
    return (await Promise.all(bound.map((group) => this.group(group)))).includes(undefined) ? undefined : bound;
  }

  /** Whether the Service that a group was bound to still holds its name. */
  async isCurrent({ service, tenure }: BoundGroup): Promise<boolean> {
    return tenure === (await this.#tenures.get(service));
  }

  async group(bound: BoundGroup): Promise<AccessGroup | undefined> {
    const group = (await this.declaredBy(bound.service)).find(({ id }) => id === bound.access_group);
    return group && (await this.isCurrent(bound)) ? group : undefined;
  }

  /** The grants that a user has given, by the local ID of each grantee. */
  grantsOf(user: string): Collection<Grant> {
    return new Collection(this.#table, `futoin#grants#${user}`);
  }

  /** Whether the user has consented to the Service, and to all of these groups. */
  async hasGranted(user: string, grantee: string, wanted: BoundGroup[]): Promise<boolean> {
    const grant = await this.grantsOf(user).get(grantee);
    return grant !== undefined && wanted.every((group) => isAmong(group, grant.groups));
  }

  async grant(user: string, grantee: AuthInfo, wanted: BoundGroup[]): Promise<void> {
    await this.grantsOf(user).update(grantee.local_id, (held) => {
      const groups = held?.groups ?? [];
      const all = [...groups, ...wanted.filter((group) => !isAmong(group, groups))];
      return { grantee, groups: all.slice(-MAX_GRANTED_GROUPS) };
    });
  }

  /** What `grantee` may pass when it calls `service` for the user. Undefined if it may not call. */
  async constraintsOn(
    user: string,
    grantee: string,
    service: string,
    operation: Operation,
  ): Promise<ParameterConstraints | undefined> {
    const granted = ((await this.grantsOf(user).get(grantee))?.groups ?? []).filter(
      (group) => group.service === service,
    );
    const descriptors = (await Promise.all(granted.map((group) => this.group(group)))).flatMap(
      (group) => group?.acds ?? [],
    );
    const matches = (field: keyof Operation, value: string | null | undefined): boolean =>
      !value || value === operation[field];
    return widest(
      descriptors
        .filter(({ iface, ver, func }) => matches("iface", iface) && matches("ver", ver) && matches("func", func))
        .map(({ params }) => params ?? {}),
    );
  }
}

/** Picks the English translation if there is one, since the pages are in English. */
export function textOf(texts: Record<string, string>): string {
  return (
    texts.en ?? Object.entries(texts).find(([locale]) => locale.startsWith("en"))?.[1] ?? Object.values(texts)[0] ?? ""
  );
}

function isAmong(one: BoundGroup, groups: BoundGroup[]): boolean {
  return groups.some((other) =>
    (["service", "access_group", "tenure"] as const).every((field) => one[field] === other[field]),
  );
}

// Values are pooled only for a single parameter. Pooling several would allow combinations that nobody granted.
function widest(all: ParameterConstraints[]): ParameterConstraints | undefined {
  const [first] = all.toSorted((one, other) => Object.keys(one).length - Object.keys(other).length);
  const [name, ...more] = Object.keys(first ?? {});
  if (name === undefined || more.length > 0) return first;
  const alike = all.filter((constraints) => Object.keys(constraints).join() === name);
  return { [name]: [...new Set(alike.flatMap((constraints) => constraints[name] ?? []))] };
}
