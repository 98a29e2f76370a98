import { type Command, Option } from "commander";
import { shortAccessId } from "../../shared/fsc/access/access.ts";
import { ACCESS_STATES, describeEnding, type HistoryEntry } from "../../shared/fsc/access/history.ts";
import { shortHash } from "../../shared/fsc/contract/contract.ts";
import { describeReference } from "../../shared/fsc/contract/external-reference.ts";
import type { AccessView } from "../../shared/fsc/operator/accesses.ts";
import { manages, pathName } from "../action.ts";
import { table } from "../output.ts";
import { describeAccess, describeUndelivered } from "./describe.ts";
import { type Names, named } from "./peer-names.ts";

export function addAccessCommands(program: Command): void {
  const access = program
    .command("access")
    .description("see and end who may call what for whom, over all its Contracts");
  // An ID starts with a Service's name, which may start with a hyphen.
  const byId = (name: string): Command => access.command(`${name} <id>`).allowUnknownOption();

  manages<{ state?: string; service?: string; search?: string }>(
    access
      .command("list")
      .description("show the accesses, by Service")
      .addOption(new Option("--state <state>", "only those in this state").choices(ACCESS_STATES))
      .option("--service <name>", "only those to a Service of this name", pathName)
      .option("--search <text>", "only those with this text in a Service's name, or in a party's name or ID"),
    async (admin, _args, { state, service, search }) => {
      const json = await admin.list("GET /accesses", { query: { state, service, search } });
      return named(admin, json, (names) => accessTable(json, names));
    },
  );

  manages(byId("show").description("show one access, with its Contracts"), async (admin, [id]) => {
    const json = await admin.request("GET /accesses/{id}", { path: [id] });
    return named(admin, json, (names) => describeInFull(json, names));
  });

  manages<{ withOthers?: boolean }>(
    byId("end")
      .description("revoke or reject every open Contract of an access")
      .option("--with-others", "also if that ends other accesses, which share a Contract with it"),
    async (admin, [id], { withOthers }) => {
      const others = withOthers ? (await admin.request("GET /accesses/{id}", { path: [id] })).sharedWith : [];
      const json = await admin.request("POST /accesses/{id}/end", {
        path: [id],
        body: {
          withOthers: others,
        },
      });
      return named(admin, json, (names) => [
        ...json.ended.flatMap((contract) => [
          `Contract ${shortHash(contract.hash)} is ${contract.state}.`,
          ...describeUndelivered(contract, names),
        ]),
        `The access ${json.ended.length > 0 ? "has" : "had already"} ended: ${sentenceOf(json, names.full)}.`,
        ...(others.length > 0 ? [`Those Contracts were also for ${others.map(shortAccessId).join(", ")}.`] : []),
      ]);
    },
  );
}

function sentenceOf(access: AccessView, peer: (id: string) => string): string {
  const { state, delegatorId, externalReference: claim } = access;
  const customer = claim
    ? `${JSON.stringify(claim.delegatorName)} (${JSON.stringify(delegatorId)})`
    : JSON.stringify(delegatorId);
  return describeAccess(access, peer, state) + (delegatorId === undefined ? "" : `, for ${customer} by reference`);
}

/** Names are not unique, so an access that is yet to be decided on has the IDs too. */
function accessTable(accesses: AccessView[], { full, short }: Names): string[] {
  const remarks = ({ state, pending, ending, problem }: AccessView): string[] => [
    state,
    ...(problem ? ["not usable"] : []),
    ...(state === "valid" && pending.length > 0 ? ["renewal pending"] : []),
    ...(state === "valid" && pending.length === 0 && ending ? ["renewal ended"] : []),
  ];
  return table(
    accesses,
    {
      ID: ({ id }) => shortAccessId(id),
      STATE: (access) => remarks(access).join(", "),
      UNTIL: ({ notAfter }) => notAfter?.split("T")[0],
      ACCESS: (access) => sentenceOf(access, access.state === "proposed" ? full : short),
    },
    "There are no such accesses.",
  );
}

function describeInFull(access: AccessView, { full, within }: Names): string[] {
  const { id, state, notAfter, properties, externalReference, ending, problem, sharedWith, history } = access;
  const remarkOn = (entry: HistoryEntry): string | undefined => {
    if (entry.ending) return `by ${entry.ending.by.map(full).join(" and ")} at ${entry.ending.at.replace(/\.\d+/, "")}`;
    if (entry.state === "proposed" && entry.awaiting.length > 0)
      return `awaits ${entry.awaiting.map(full).join(" and ")}`;
    return (
      entry.outway && { installed: undefined, former: "for an earlier key", other: "for another Outway" }[entry.outway]
    );
  };
  const facts = {
    Access: id,
    State: state + (notAfter ? `, until ${notAfter}` : ""),
    Means: describeAccess(access, full, state),
    Claims: externalReference && `to act ${describeReference(externalReference)}`,
    Properties: properties && JSON.stringify(properties),
    Problem: problem,
    Ended: ending && `${within(describeEnding(ending))} Only a person can ask for it again.`,
    Shares: sharedWith.length > 0 && `a Contract with ${sharedWith.map(shortAccessId).join(", ")}`,
  };
  const columns = {
    CONTRACT: ({ hash }: HistoryEntry) => shortHash(hash),
    STATE: (entry: HistoryEntry) => entry.state,
    FROM: ({ notBefore }: HistoryEntry) => notBefore,
    UNTIL: (entry: HistoryEntry) => entry.notAfter,
    REMARK: remarkOn,
  };
  return [
    ...Object.entries(facts).flatMap(([name, value]) => (value ? name.padEnd(11) + value : [])),
    "",
    ...table(history, columns, "Retention has removed its Contracts."),
    ...(access.hasMore ? ["It has earlier Contracts too, which 'peerway contract list' shows."] : []),
  ];
}
