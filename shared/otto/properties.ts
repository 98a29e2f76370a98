import { createHash } from "node:crypto";
import canonicalize from "canonicalize";
import * as z from "zod";
import { isJsonObject, type JsonObject } from "../platform/input/json.ts";
import { InvalidRequest, TooLarge } from "../platform/input/refusal.ts";
import { listOf, parseWith } from "../platform/input/schema.ts";
import { asText, quote } from "../platform/input/text.ts";
import { typesIn } from "./contexts.ts";
import { ENTITY_TYPES, type Kind, MANAGED, NAMESPACE, PAGING } from "./vocabulary.ts";

const MAX_BYTES = 64 * 1024;
const NOT_STORED: readonly string[] = [...MANAGED, ...PAGING];

const NO_SCRIPT = "must not be a javascript:, data: or like URL";

/** The properties that make up a member's identity. After a change to one, the member may need consent again. */
const IDENTITY = ["type", "id", "organization", "providedBy", "discoveryURL", "issuer", "jwks_uri", "url"];

/** The standard's own properties, which the proposal also writes with a prefix. */
const TERMS = [...IDENTITY.filter((name) => name !== "type"), "discoveryJSONHash", "jwksJSONHash"];

function runsInBrowser(value: unknown): boolean {
  return (
    typeof value === "string" &&
    URL.canParse(value) &&
    /^(javascript|vbscript|data|blob|file):$/.test(new URL(value).protocol)
  );
}

const uri = z
  .string()
  .max(500)
  .refine((text) => /^[a-z][\w+.-]*:[^\s\p{Cc}]+$/iu.test(text) && URL.canParse(text), "must be an absolute URI")
  .refine((text) => !runsInBrowser(text), NO_SCRIPT);

/** Allows any value but a URL that a browser would run if a page showed it as a link. */
const link = z
  .unknown()
  .refine((value) => ![value].flat().some(runsInBrowser), NO_SCRIPT)
  .optional();

// A type may also come as its URL, and a single one without its list.
const entityType = z.preprocess(
  (value) => (typeof value === "string" ? value.replace(/^.*\/entity\/type\//s, "") : value),
  z.enum(ENTITY_TYPES),
);
const types = z
  .preprocess((value) => (Array.isArray(value) ? value : [value]), listOf(entityType, 20))
  .transform((all) => [...new Set(all)]);

const common = z.object({
  name: z.string().min(1).max(255),
  id: uri.optional(),
  organization: uri.optional(),
  discoveryURL: uri.optional(),
  providedBy: uri.optional(),
  url: link,
  issuer: link,
  jwks_uri: link,
});
const noMembers = z.never("belongs on a federation").optional();

const SCHEMAS = {
  federations: common.extend({ joining: z.enum(["consent", "open"]).default("consent") }),
  federation_entity: common.extend({ type: types.default([]), entity: noMembers }),
  organization: common.extend({ entity: noMembers }),
};

/** A record's properties after a POST or PUT of `changes`: members are merged, and `null` removes one. */
export function merged(kind: Kind, held: JsonObject, given: JsonObject): JsonObject {
  const changes = normalized(given, held);
  const implied = kind === "federation_entity" && changes.type === undefined ? typesIn(changes["@context"]) : [];
  const all = Object.entries({ ...held, ...changes, ...(implied.length > 0 && { type: implied }) });
  const kept = Object.fromEntries(all.filter(([name, value]) => value !== null && !NOT_STORED.includes(name)));
  if (Buffer.byteLength(JSON.stringify(kept)) > MAX_BYTES)
    throw new TooLarge("The record is larger than the limit of 64 KiB.");
  assertPlain(kept);
  const standard = Object.entries(parseWith<object>(SCHEMAS[kind], kept, "The document"));
  return { ...kept, ...Object.fromEntries(standard.filter(([, value]) => value !== undefined)) };
}

export function identityOf(properties: JsonObject): string {
  return hashOf(
    IDENTITY.map((name) => (name === "type" ? [properties.type ?? []].flat().sort() : (properties[name] ?? null))),
  );
}

/** The proposal writes an OpenID provider as a node of RDF, perhaps in a `@graph`, with prefixes and without a name. */
function normalized(given: JsonObject, held: JsonObject): JsonObject {
  const isProvider = (node: unknown): node is JsonObject =>
    isJsonObject(node) && [node["@type"]].flat().some((type) => termIn(asText(type)) === "OpenID_Provider");
  const [node, other] = [given["@graph"] ?? given].flat().filter(isProvider);
  const { "@type": _, ...described } = node ?? {};
  const entries = Object.entries(node && !other ? described : given).map(([name, value]) => {
    const term = termIn(name) ?? /^(?:schema:|http:\/\/schema\.org\/)(url)$/.exec(name)?.[1] ?? name;
    if (!TERMS.includes(term)) return [name, value];
    return [term, isJsonObject(value) && Object.keys(value).join() === "@id" ? value["@id"] : value];
  });
  const changes: JsonObject = Object.fromEntries(entries);
  if (!node || other) return changes;
  const name =
    held.name ?? (URL.canParse(asText(changes.discoveryURL)) ? new URL(asText(changes.discoveryURL)).host : undefined);
  return { name, id: held.id ?? node["@id"] ?? null, type: ["connect_op"], ...changes } as JsonObject;
}

function termIn(name: string): string | undefined {
  return name.startsWith(NAMESPACE) ? name.slice(NAMESPACE.length) : /^otto:(.*)/s.exec(name)?.[1];
}

/** The SHA-256, in hexadecimal, of the canonical form (RFC 8785). */
export function hashOf(value: object): string {
  return createHash("sha256")
    .update(canonicalize(value) ?? "")
    .digest("hex");
}

/** To a JSON-LD reader, a keyword could load another context, and a long name could speak for the registry. */
function assertPlain(value: unknown): void {
  if (Array.isArray(value)) value.forEach(assertPlain);
  if (!isJsonObject(value)) return;
  for (const [name, member] of Object.entries(value)) {
    const term = termIn(name);
    const isReserved =
      term !== undefined && [...NOT_STORED, "entity", "type", "joining"].includes(term.replace("property/", ""));
    if (name.startsWith("@") || isReserved)
      throw new InvalidRequest(`The document: ${quote(name)}: is not a name that a property may have.`);
    assertPlain(member);
  }
}
