import { assertPermitted, MAX_POLICY_BODY, type PolicyInput } from "../../shared/fsc/policy/calls.ts";
import type { PolicyServer } from "../../shared/fsc/policy/server.ts";
import { Refusal } from "../../shared/platform/input/refusal.ts";
import { decodeUtf8 } from "../../shared/platform/input/text.ts";
import { uuidv7 } from "../../shared/platform/time/uuid.ts";
import type { PendingCall } from "../call/route.ts";
import type { Exchange } from "../downstream/exchange.ts";
import { endToEnd, expectsContinue, NOT_IN_REQUESTS, pairsOf, withoutFolded } from "../message/headers.ts";
import { readBody } from "../message/whole-body.ts";

const BODY_TIME = 10_000;

/** Asks a policy server about a call, and throws a refusal unless the server allows it. */
export async function askPolicy(
  server: PolicyServer,
  call: PendingCall,
  facts: Pick<PolicyInput, "parties" | "target">,
  dropped?: ReadonlySet<string>,
): Promise<void> {
  const { exchange, about } = call;
  const { method, rawHeaders, transactionId = uuidv7() } = exchange;
  call.waitsFor = "others";
  const body = server.settings.sendBody ? await bodyOf(exchange) : undefined;
  // The policy server gets the headers that would be forwarded: no client key, and no header that poses as ours.
  const headers = pairsOf(withoutFolded(endToEnd(rawHeaders, NOT_IN_REQUESTS), dropped));
  await assertPermitted(server, { ...facts, client: about.client, transactionId, method, headers, body });
}

async function bodyOf(exchange: Exchange): Promise<PolicyInput["body"]> {
  const { upload, headers } = exchange;
  if (!upload) return undefined;
  const isJson = /^application\/([\w.+-]+\+)?json\s*(;\s*charset="?utf-8"?\s*)?$/i.test(headers["content-type"] ?? "");
  if (!isJson || headers["content-encoding"] || Number(headers["content-length"]) > MAX_POLICY_BODY) return "left out";
  if (exchange.takesInterim && expectsContinue(headers) && !exchange.gone) {
    exchange.inform(100, "Continue", []);
    // Clear `Expect`, so that forwarding does not send the client a second 100 Continue.
    headers.expect = undefined;
  }
  const bytes = await readBody(upload, MAX_POLICY_BODY, AbortSignal.timeout(BODY_TIME)).catch(() => {
    throw new Refusal(408, "ERROR_CODE_TIMEOUT", "The request's body did not arrive within 10 s.");
  });
  const text = bytes && decodeUtf8(bytes);
  return text === undefined ? "left out" : { text };
}
