import { escapeInvisible, shorten } from "../../platform/input/text.ts";
import type { Claims } from "../calls/access-token.ts";
import { assertLeadsDown, withoutQuery } from "../calls/base-path.ts";
import { foldedName } from "../calls/upstream.ts";
import { FscError } from "../errors.ts";
import type { PolicyServer } from "./server.ts";

/** A call, as far as a policy sees it. */
export interface PolicyInput {
  /** The parties to the call, as the claims of its token name them. */
  parties: Pick<Claims, "gth" | "svc" | "sub" | "iss" | "act" | "pdi" | "prp">;
  /** At the Outway, the name of the client whose key it has. */
  client?: string;
  transactionId: string;
  method: string;
  target: string;
  /** The call's headers, as pairs of name and value. */
  headers: [string, string][];
  /** Absent when the call has no body, or the policy's settings do not ask for it. */
  body?: { text: string } | "left out";
}

/** OpenFSC sends bodies up to this size, and policies are written for that. */
export const MAX_POLICY_BODY = 4096;

const CREDENTIALS = /^(authorization|cookie|fsc-authorization)$|api-?key|token|secret|password/;

/** Refuses a call unless the policy allows it. */
export async function assertPermitted(server: PolicyServer, call: PolicyInput): Promise<void> {
  // A policy reads the path as it is written, and the Service might not.
  assertLeadsDown(withoutQuery(call.target));
  const headers = headersOf(call, server.settings.sendCredentials);
  const { transactionId } = call;
  const traceparent = /^[\w-]{1,200}$/.exec(headers.Traceparent ?? "")?.[0];
  const tracing = { "fsc-transaction-id": transactionId, ...(traceparent && { traceparent }) };
  const { isAllowed, forUser, forAdmin } = await server.evaluate(
    evaluationRequest(call, headers),
    transactionId,
    tracing,
  );
  if (isAllowed) return;
  const wanted = (headers["Accept-Language"] ?? "").toLowerCase().match(/\b[a-z]{2,3}\b/g) ?? [];
  const language = [...wanted, "en"].find((each) => Object.hasOwn(forUser, each)) ?? Object.keys(forUser)[0];
  const reason = language === undefined ? "." : `: ${escapeInvisible(shorten(forUser[language] ?? "", 500))}`;
  throw new FscError("ERROR_CODE_POLICY_DENIED", `The policy does not allow this call${reason}`, { cause: forAdmin });
}

function evaluationRequest(
  { parties, client, method, target, body }: PolicyInput,
  headers: Record<string, string>,
): object {
  return {
    subject: {
      type: "identity",
      id: parties.sub,
      properties: {
        outway_peer_id: parties.sub,
        outway_delegator_peer_id: parties.act?.sub ?? "",
        service_peer_id: parties.iss,
        service_delegator_peer_id: parties.pdi ?? "",
        service_name: parties.svc,
        grant_hash: parties.gth,
        prp: parties.prp,
        client,
      },
    },
    action: { name: method, properties: body === "left out" ? { body_omitted: true } : { body: body?.text } },
    resource: { type: "uri", id: target },
    context: {
      time: new Date().toISOString(),
      traceparent: headers.Traceparent,
      tracestate: headers.Tracestate,
      headers,
    },
  };
}

/** The call's headers, with their names capitalised as Go does it, since policies for OpenFSC expect that. */
function headersOf({ headers }: PolicyInput, withCredentials: boolean): Record<string, string> {
  const all = new Map<string, string>();
  for (const [given, value] of headers) {
    if (!withCredentials && CREDENTIALS.test(foldedName(given))) continue;
    const name = given.toLowerCase().replace(/(^|-)[a-z]/g, (start) => start.toUpperCase());
    all.set(name, all.has(name) ? `${all.get(name)}, ${value}` : value);
  }
  return Object.fromEntries(all);
}
