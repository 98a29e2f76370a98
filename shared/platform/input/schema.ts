import * as z from "zod";
import { isJsonObject, type JsonObject } from "./json.ts";
import { InvalidRequest, type Refusal } from "./refusal.ts";
import { escapeInvisible, hasInvisible, shorten } from "./text.ts";

/** Any JSON object, kept as it is. `z.record` would copy it, and lose a member named `__proto__`. */
export const jsonObject = z.custom<JsonObject>(isJsonObject, "must be a JSON object").meta({ type: "object" });

/** A short text that cannot steer a terminal. */
export const printable = z
  .string()
  .min(1)
  .max(255)
  .refine((value) => !hasInvisible(value), "must be printable");

/** A list from another party. Its length is checked first, since each bad item costs a kilobyte to report. */
export function listOf<T>(item: z.ZodType<T>, max: number): z.ZodType<T[]> {
  return z
    .custom<unknown>((value) => !Array.isArray(value) || value.length <= max, `has more than ${max} items`)
    .pipe(z.array(item));
}

/** The entries of a list that could be read, and a sentence about each of the first few that could not. */
export interface LenientList<T> {
  items: T[];
  skipped: string[];
}

const MAX_SKIPS_REPORTED = 10;

/** As {@link listOf}, but null is an empty list, and one odd entry does not spoil the rest. */
export function lenientListOf<T>(item: z.ZodType<T>, max: number): z.ZodType<LenientList<T>> {
  return listOf(z.unknown(), max)
    .nullish()
    .transform((entries) => {
      const results = (entries ?? []).map((entry) => item.safeParse(entry));
      const problems = results.flatMap(({ error }, index) =>
        error?.issues[0] ? `Entry ${index + 1} was skipped: ${describeIssue(error.issues[0])}.` : [],
      );
      const more = problems.length - MAX_SKIPS_REPORTED;
      return {
        items: results.flatMap((result) => (result.success ? [result.data] : [])),
        skipped: more > 0 ? [...problems.slice(0, MAX_SKIPS_REPORTED), `So were ${more} more.`] : problems,
      };
    });
}

/** Parses a value, or throws a refusal that names the first few fields at fault. */
export function parseWith<T>(
  schema: z.ZodType<T>,
  value: unknown,
  source: string,
  refuse: (message: string) => Refusal = (message) => new InvalidRequest(message),
): T {
  const result = tryParse(schema, value);
  if (result.success) return result.data;
  throw refuse(`${source}: ${result.error.issues.slice(0, 3).map(describeIssue).join("; ")}.`);
}

/** As `safeParse`, but an absent member is reported as "is missing". */
export function tryParse<T>(schema: z.ZodType<T>, value: unknown): z.ZodSafeParseResult<T> {
  return schema.safeParse(value, {
    error: (issue) => (issue.code === "invalid_type" && issue.input === undefined ? "is missing" : undefined),
  });
}

export function describeIssue({ path, message }: z.core.$ZodIssue): string {
  const text = path.length === 0 ? message : `${z.core.toDotPath(path)}: ${message}`;
  return escapeInvisible(shorten(text.replace("Invalid input: ", ""), 300));
}
