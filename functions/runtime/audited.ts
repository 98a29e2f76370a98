import type { ApiRequest } from "../../shared/platform/http/request.ts";
import { Refusal } from "../../shared/platform/input/refusal.ts";
import { shorten } from "../../shared/platform/input/text.ts";
import type { AuditEntry } from "../../shared/platform/telemetry/audit.ts";
import type { Caller } from "./caller.ts";
import type { Runtime } from "./runtime.ts";

/** The members of a reply that are recorded as facts. A request's body is never recorded: it may hold a key. */
const FACT_NAMES = [
  "state",
  "url",
  "protocol",
  "peerId",
  "service",
  "delegator",
  "serviceDelegator",
  "delegatorId",
  "installed",
  "id",
  "status",
  "cleared",
  "email",
  "global_id",
];

type Recorder = Pick<Runtime, "audit" | "log">;

/** Runs a change with an entry in the audit trail. Without the entry, it does not run. */
export async function recorded<T>(
  { audit, log }: Recorder,
  entry: Omit<AuditEntry, "at" | "outcome">,
  run: () => Promise<T>,
  describe: (result: T) => Partial<AuditEntry>,
): Promise<T> {
  const complete = await audit.record({ ...entry, outcome: "started" });
  const note = (more: Partial<AuditEntry>): Promise<void> =>
    complete(more).catch((error) => log.error("Could not complete an audit entry", { error }));
  const result = await run().catch(async (error: unknown) => {
    await note(
      error instanceof Refusal
        ? { outcome: "refused", detail: shorten(error.message, 500), facts: undefined }
        : { outcome: "failed" },
    );
    throw error;
  });
  await note({ outcome: "done", ...describe(result) });
  return result;
}

/** Runs an operator's call of the admin API with an entry in the audit trail. */
export function audited(
  recorder: Recorder,
  caller: Caller,
  { event }: ApiRequest,
  run: () => Promise<object>,
): Promise<object> {
  const named = Object.values(event.pathParameters ?? {})[0];
  return recorded(
    recorder,
    { ...caller, action: event.routeKey, subject: named && shorten(named, 120) },
    run,
    (result) => {
      const answer = result as Record<string, unknown>;
      const facts = FACT_NAMES.flatMap((name) => (typeof answer[name] === "string" ? [[name, answer[name]]] : []));
      return { facts: Object.fromEntries(facts), ...(typeof answer.hash === "string" && { subject: answer.hash }) };
    },
  );
}
