// OpenFSC hashes a Contract's typed fields, not its JSON. Only content in one form is sure to get the same hash there.
import { isJsonObject, type JsonObject } from "../../platform/input/json.ts";
import { quote } from "../../platform/input/text.ts";
import { content2 } from "./content.ts";

const MAX_REPORTED = 10;

/** Rewrites Core 2.0.0 content in the form that OpenFSC hashes. Other content is returned unchanged. */
export function portable(content: JsonObject): JsonObject {
  const typed = content2.safeParse(content).data;
  if (!typed) return content;
  const grants = typed.grants.map(({ data: { properties = {}, ...data } }) => ({
    data: Object.keys(properties).length > 0 ? { ...data, properties } : data,
  }));
  return JSON.parse(JSON.stringify({ ...typed, fsc_version: "2.0.0", grants }));
}

/** Lists, as clauses, where content differs from its {@link portable} form. */
export function departuresOf(content: JsonObject): string[] {
  return differences(content, portable(content), "").slice(0, MAX_REPORTED);
}

/** The warnings for an operator who sends content that is not in its {@link portable} form. */
export function warningsAbout(content: JsonObject): string[] {
  return departuresOf(content).map(
    (departure) => `OpenFSC may refuse this Contract, or hash it differently: ${departure}.`,
  );
}

function differences(given: unknown, wanted: unknown, path: string): string[] {
  if (given === wanted) return [];
  if (given === undefined) return [`${quote(path)} is missing`];
  if (wanted === undefined) {
    const isEmpty = given === null || (isJsonObject(given) && Object.keys(given).length === 0);
    return [`${quote(path)} ${isEmpty ? "is empty" : "is not in the standard"}`];
  }
  if (typeof wanted !== "object" || wanted === null) return [`${quote(path)} should be ${JSON.stringify(wanted)}`];
  const [one, other] = [given, wanted] as [JsonObject, JsonObject];
  const own = (object: JsonObject, name: string): unknown => (Object.hasOwn(object, name) ? object[name] : undefined);
  return Object.keys({ ...one, ...other }).flatMap((name) =>
    differences(
      own(one, name),
      own(other, name),
      Array.isArray(wanted) ? `${path}[${name}]` : path ? `${path}.${name}` : name,
    ),
  );
}
