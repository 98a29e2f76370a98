// The console loads this, so it must stay pure.

/** Named values that say what a change did, such as the `state` that it left a Contract in. */
export type Facts = Record<string, string>;

interface Recorded {
  outcome: string;
  detail?: string;
  facts?: Facts;
}

/** Earlier releases stored only `NAME VALUE, NAME VALUE` as the detail. A value may hold a comma, so the names matter. */
const NEXT_FACT =
  /, (?=(?:state|url|protocol|peerId|service|delegator|installed|id|status|cleared|email|global_id|days|serviceDelegator|delegatorId) )/;

/** The facts of a change that was done, whichever release recorded it. */
export function factsOf({ facts, detail, outcome }: Recorded): Partial<Facts> {
  if (outcome !== "done") return {};
  if (facts) return facts;
  const pairs = detail?.split(NEXT_FACT).map((pair) => /^(\w+) (.*)$/s.exec(pair)?.slice(1) ?? []) ?? [];
  return Object.fromEntries(pairs);
}
