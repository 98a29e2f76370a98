import { Agent } from "undici";
import * as z from "zod";
import { exchange, Unreachable } from "../../platform/http/client.ts";
import { isJsonObject, parseJson } from "../../platform/input/json.ts";
import { messageOf } from "../../platform/input/refusal.ts";
import { parseWith } from "../../platform/input/schema.ts";
import { shorten } from "../../platform/input/text.ts";
import { RefreshingCache } from "../../platform/time/cache.ts";
import { FscError } from "../errors.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { PolicyPoint, PolicySettings } from "../settings.ts";
import { ASKED_BY, type Secrets, type Vaults } from "../store/vaults.ts";

/** The answer of an evaluation endpoint (OpenID AuthZEN Authorization API 1.0). */
export interface Decision {
  isAllowed: boolean;
  /** Texts by language, for the caller. */
  forUser: Record<string, string>;
  /** The policy's `reason_admin`, which goes to our own log only. */
  forAdmin?: string;
}

interface Transport {
  agent: Agent;
  headers?: Record<string, string>;
}

const answer = z.object({ decision: z.boolean(), context: z.unknown().optional() });

/** Asks one policy server. Anything but a clear answer in time is a refusal. */
export class PolicyServer {
  readonly settings: PolicySettings;
  readonly #url: URL;
  readonly #transport: RefreshingCache<Transport, void>;
  #held: { secrets: string; transport: Transport } | undefined;

  constructor(settings: PolicySettings, point: PolicyPoint, vaults: Vaults) {
    this.settings = settings;
    this.#url = new URL(settings.url);
    this.#transport = new RefreshingCache({
      load: async () => this.#transportWith((await vaults.get(ASKED_BY[point], "policy")) ?? {}),
      lifetime: () => ({ expireAfter: 10_000 }),
    });
  }

  /** `tracing` are headers by which the server can tie its own log to the call. */
  async evaluate(request: object, requestId: string, tracing: Record<string, string> = {}): Promise<Decision> {
    const { agent, headers } = await this.#transport.get();
    const { origin, pathname, search } = this.#url;
    try {
      const { status, body } = await exchange(agent, {
        origin,
        method: "POST",
        path: pathname + search,
        headers: { ...tracing, ...headers, "content-type": "application/json", "x-request-id": requestId },
        body: JSON.stringify(request),
        maxMebibytes: 1,
        timeout: this.settings.timeoutMilliseconds,
      });
      if (status !== 200) throw new Unreachable(`${origin} answered ${status}`);
      const { decision, context } = parseWith(answer, parseJson(body.toString(), "Its answer"), "Its answer");
      const reasons = isJsonObject(context) ? context : {};
      const forAdmin =
        reasons.reason_admin === undefined ? undefined : shorten(JSON.stringify(reasons.reason_admin), 500);
      return { isAllowed: decision, forUser: textsIn(reasons.reason_user), forAdmin };
    } catch (error) {
      const message = "The call was not made, because the policy server gave no decision.";
      throw new FscError("ERROR_CODE_POLICY_UNAVAILABLE", message, { cause: messageOf(error) });
    }
  }

  close(): void {
    void this.#held?.transport.agent.close();
  }

  #transportWith({ cert, key, headers }: Secrets): Transport {
    const secrets = JSON.stringify([cert, key, headers]);
    if (this.#held?.secrets === secrets) return this.#held.transport;
    this.close();
    const { ca } = this.settings;
    const transport = {
      agent: new Agent({ connect: { ca, cert, key, allowPartialTrustChain: ca !== undefined } }),
      headers,
    };
    this.#held = { secrets, transport };
    return transport;
  }
}

/** The server that the configuration names for this point, if it names one. */
export function policyServerFor({ settings }: LocalPeer, point: PolicyPoint, vaults: Vaults): PolicyServer | undefined {
  const own = settings.policy?.[point];
  return own && new PolicyServer(own, point, vaults);
}

function textsIn(reason: unknown): Record<string, string> {
  if (typeof reason === "string") return { en: reason };
  const texts = Object.entries(isJsonObject(reason) ? reason : {});
  return Object.fromEntries(
    texts.flatMap(([language, text]) => (typeof text === "string" ? [[language.toLowerCase(), text]] : [])),
  );
}
