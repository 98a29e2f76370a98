import type { AuditTrail } from "../shared/platform/audit.ts";
import type { ApiRequest } from "../shared/platform/http/request.ts";
import type { Log } from "../shared/platform/log.ts";
import { Refusal } from "../shared/platform/refusal.ts";
import { shorten } from "../shared/platform/text.ts";

/** The members of an answer that say what was changed. A request's body is never recorded: it may hold a key. */
const TELLING = ["state", "url", "protocol", "peerId", "service", "delegator", "installed", "id", "status", "cleared"];

/** Runs an operator's change with an entry in the audit trail. Without the entry, it does not run. */
export async function audited(
  { audit, log }: { audit: AuditTrail; log: Log },
  actor: string,
  { event }: ApiRequest,
  run: () => Promise<object>,
): Promise<object> {
  const named = Object.values(event.pathParameters ?? {})[0];
  const complete = await audit.record({
    actor,
    action: event.routeKey,
    subject: named && shorten(named, 120),
    outcome: "started",
  });
  const note = (more: Parameters<typeof complete>[0]): Promise<void> =>
    complete(more).catch((error) => log.error("Could not complete an audit entry", { error }));
  try {
    const answer: Record<string, unknown> = (await run()) as Record<string, unknown>;
    const detail = TELLING.flatMap((name) =>
      typeof answer[name] === "string" ? [`${name} ${answer[name]}`] : [],
    ).join(", ");
    await note({
      outcome: "done",
      detail: detail || undefined,
      ...(typeof answer.hash === "string" && { subject: answer.hash }),
    });
    return answer;
  } catch (error) {
    await note(
      error instanceof Refusal ? { outcome: "refused", detail: shorten(error.message, 500) } : { outcome: "failed" },
    );
    throw error;
  }
}
