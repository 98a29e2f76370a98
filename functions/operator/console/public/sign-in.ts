import type { Environment } from "../../../../shared/platform/aws/environment.ts";
import { sourcesOf } from "../../../../shared/platform/defence/sources.ts";
import type { Reply } from "../../../../shared/platform/http/handler.ts";
import type { ApiRequest } from "../../../../shared/platform/http/request.ts";
import { isSame, newSecret } from "../../../../shared/platform/keys/secrets.ts";
import { SECONDS_PER_DAY } from "../../../../shared/platform/time/time.ts";
import type { Person } from "../../../runtime/caller.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import { part } from "../../../runtime/settings.ts";
import { ClientSecret } from "../client-secret.ts";
import { claimIn, nameIn, roleIn } from "./claims.ts";
import { cookieIn, setCookie } from "./cookies.ts";
import { checksOf, describeFailure, Provider } from "./provider.ts";
import type { Sessions } from "./sessions.ts";

/** Why nobody was signed in. The page has words for each. */
export type SignInProblem = "not-started" | "too-many" | "provider" | "no-role";

const ATTEMPT_SECONDS = 600;
const MAX_ATTEMPTS = 100;
const MAX_SUB_LENGTH = 255;

// It has to outlast the browser, as the provider's own cookie may.
const ASK_AGAIN = setCookie("ask-again", "1", 365 * SECONDS_PER_DAY);

/** The way to the OpenID provider and back, and out again. */
export class SignIn {
  readonly #runtime: Runtime;
  readonly #sessions: Sessions;
  readonly #provider: Provider;
  readonly #secret: ClientSecret;

  constructor(environment: Environment, runtime: Runtime, sessions: Sessions) {
    this.#runtime = runtime;
    this.#sessions = sessions;
    this.#provider = new Provider(runtime.settings);
    this.#secret = new ClientSecret(environment, runtime);
  }

  async begin(request: ApiRequest, now: number): Promise<Reply> {
    if (request.isFromOtherSite) return this.#refuse("not-started", "Another site began it.");
    const attempt = `${now + ATTEMPT_SECONDS}.${newSecret()}`;
    // The provider may still know whoever was here last, and would let the next person in under that name.
    const mustAsk = cookieIn(request, "ask-again") !== undefined;
    return this.#provider.signInUrl(attempt, mustAsk).then(
      (location) => ({ status: 303, headers: { location }, cookies: [setCookie("sign-in", attempt, ATTEMPT_SECONDS)] }),
      (error: unknown) => this.#refuse("provider", describeFailure(error)),
    );
  }

  async finish(request: ApiRequest, now: number): Promise<Reply> {
    const { settings, table, audit } = this.#runtime;
    const { roles } = part(settings, "console");
    const attempt = cookieIn(request, "sign-in") ?? "";
    const { expectedState } = checksOf(attempt);
    const endsAt = Number.parseInt(attempt, 10);
    const isInTime = now < endsAt && endsAt <= now + 2 * ATTEMPT_SECONDS;
    if (!isInTime || !isSame(request.query.one("state") ?? "", expectedState)) {
      return this.#refuse("not-started", "This browser did not begin it, or did so too long ago.");
    }

    // Each costs a request in our name, of which the provider allows only so many.
    const from = sourcesOf(request.sourceIp)?.address;
    const counter = { pk: "console#attempts", sk: `${from} ${Math.floor(now / ATTEMPT_SECONDS)}` };
    if ((await table.add(counter, 1, now + ATTEMPT_SECONDS)) > MAX_ATTEMPTS) {
      return this.#refuse("too-many", `${from} has made ${MAX_ATTEMPTS} attempts in ten minutes.`);
    }

    const spent = setCookie("sign-in");
    const claims = await this.#provider
      .claims(attempt, request.event.rawQueryString, await this.#secret.get())
      .catch(describeFailure);
    if (typeof claims === "string") return this.#refuse("provider", claims, spent);
    const { sub } = claims;
    if (!sub || sub.length > MAX_SUB_LENGTH) return this.#refuse("provider", "sub is empty or too long.", spent);
    const [name, role] = [nameIn(claims), roleIn(claims, roles)];
    if (!role) {
      await this.#sessions.end(sub, now);
      const why = claimIn(claims, roles.claim) === undefined ? "is missing" : "has no value that console.roles names";
      const cookies = [spent, setCookie("session"), ASK_AGAIN];
      return this.#refuse("no-role", `For ${name}, the claim ${roles.claim} ${why}.`, ...cookies);
    }
    // A careless provider takes a code twice.
    if (!(await table.claim({ pk: "console#sign-ins", sk: expectedState }, endsAt))) {
      return this.#refuse("not-started", "It was finished before.", spent);
    }

    await audit.record({
      actor: name,
      person: sub,
      action: "console sign in",
      facts: { role },
      outcome: "done",
    });
    const token = await this.#sessions.start({ sub, name, role }, now);
    const cookies = [spent, setCookie("ask-again"), setCookie("session", token)];
    return { status: 303, headers: { location: "/console" }, cookies };
  }

  async signOut({ sub, name }: Person, now: number): Promise<Reply> {
    // First, since trouble with the audit trail must not keep anybody signed in.
    await this.#sessions.end(sub, now);
    await this.#runtime.audit.record({ actor: name, person: sub, action: "console sign out", outcome: "done" });
    return { body: {}, cookies: [setCookie("session"), ASK_AGAIN] };
  }

  #refuse(problem: SignInProblem, reason: string, ...cookies: string[]): Reply {
    this.#runtime.log.warn("Refused", { code: `sign-in ${problem}`, reason });
    return { status: 303, headers: { location: `/console?problem=${problem}` }, cookies };
  }
}
