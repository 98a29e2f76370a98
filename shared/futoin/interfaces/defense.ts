import * as z from "zod";
import type { Attempt } from "../../platform/defence/defence.ts";
import { InvalidRequest } from "../../platform/input/refusal.ts";
import type { Key } from "../../platform/table/table.ts";
import { asReporter } from "../authenticate.ts";
import { authInfo, fingerprints, map, shortId, uuid } from "../protocol/types.ts";
import { type Call, defineInterface, func, serviceOf } from "./define.ts";

/** Who made a call that is under way at a Service. Its request and its response are never stored. */
interface OpenCall {
  user: string;
  sourceIp?: string;
}

const CALL_SECONDS = 3600;
const SIGNS_OF_ATTACK = ["SecurityError", "Unauthorized"];

export const defense = defineInterface("futoin.defense:0.4", "credentials", {
  onCall: func("SafeOps", { user: authInfo, client: fingerprints, request: map }, async ({ user, client }, call) => {
    const data: OpenCall = { user: user.local_id, sourceIp: client.source_ip ?? undefined };
    // A known user is refused only for their own failures, and not for those of others at their address.
    const isKnown = (await call.auth.principals.find(user.local_id))?.globalId === user.global_id;
    await call.auth.defence.assertNotBlocked(sourcesOf(isKnown ? { user: data.user } : data, call));
    const refid = shortId();
    await call.auth.table.put({ ...keyOf(refid, call), data, ttl: call.now + CALL_SECONDS });
    return { refid };
  }),
  onResult: func("SafeOps", { refid: uuid, response: map }, async ({ refid }, call) => void (await close(refid, call))),
  onFail: func(
    "SafeOps",
    { refid: uuid, error: z.string().max(128), error_info: z.string() },
    async ({ refid, error }, call) => {
      const open = await close(refid, call);
      if (SIGNS_OF_ATTACK.includes(error)) await call.auth.defence.report(sourcesOf(open, call));
    },
  ),
});

// Failures count against the address, and for an authenticated caller also against the user ID (section 2.1.3).
function sourcesOf({ user, sourceIp }: OpenCall, call: Call): Attempt {
  const reporter = asReporter(call.auth, serviceOf(call));
  return {
    sourceIp,
    reporter,
    caller: { kind: "user", name: `${user} at ${reporter.name}`, thresholds: call.auth.settings.thresholds.service },
  };
}

async function close(refid: string, call: Call): Promise<OpenCall> {
  const open = await call.auth.table.get<OpenCall>(keyOf(refid, call));
  if (!open || !(await call.auth.table.delete(keyOf(refid, call))))
    throw new InvalidRequest("refid is not that of an open call of this Service.");
  return open;
}

function keyOf(refid: string, call: Call): Key {
  return { pk: `futoin#calls#${refid}`, sk: serviceOf(call).localId };
}
