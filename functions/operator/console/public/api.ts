import { assertName } from "../../../../shared/fsc/operator/names.ts";
import type { Environment } from "../../../../shared/platform/aws/environment.ts";
import type { Reply } from "../../../../shared/platform/http/handler.ts";
import type { ApiRequest } from "../../../../shared/platform/http/request.ts";
import { NotFound, TooLarge } from "../../../../shared/platform/input/refusal.ts";
import { jsonObject, parseWith } from "../../../../shared/platform/input/schema.ts";
import { assertMay, hasRole, type Person, secondOf } from "../../../runtime/caller.ts";
import { APPROVER } from "../../../runtime/operation.ts";
import { matchPath, takesMethod } from "../../../runtime/route-keys.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import { part } from "../../../runtime/settings.ts";
import { type ConsoleCall, consoleCalls } from "../calls.ts";
import { MAX_BODY_BYTES } from "../shell.ts";
import { AdminRelay } from "./admin-relay.ts";
import { type Approval, Approvals } from "./approvals.ts";
import type { Session } from "./sessions.ts";

/** What the page knows of whoever is signed in. */
export interface SessionView extends Session {
  /** The route keys of the calls that their role allows. */
  may: string[];
  /** There if accepting takes two people. */
  approvals?: Approval[];
}

/** What a person who is signed in can ask for. */
export class ConsoleApi {
  readonly #calls: ConsoleCall[];
  readonly #admin: AdminRelay;
  readonly #approvals: Approvals | undefined;

  constructor(environment: Environment, runtime: Runtime) {
    const { settings } = runtime;
    this.#calls = consoleCalls(settings);
    this.#admin = new AdminRelay(environment);
    this.#approvals = part(settings, "console").twoPeople ? new Approvals(runtime, this.#admin) : undefined;
  }

  async describe(session: Session, now: number): Promise<SessionView> {
    const may = this.#calls.flatMap(([route, use]) => (hasRole(session.person.role, use) ? route : []));
    return { ...session, may, approvals: await this.#approvals?.list(now) };
  }

  /** Passes a call on to `path` of the admin API. A 202 means that it awaits a second person. */
  async pass(request: ApiRequest, path: string, person: Person, now: number): Promise<Reply> {
    const { requestContext, rawQueryString: query } = request.event;
    const { method } = requestContext.http;
    const [route, use, schema] = this.#calls.find(([key]) => takesMethod(key, method) && matchPath(key, path)) ?? [];
    if (!route || !use || /\/\.+(\/|$)/.test(path)) throw new NotFound("The console does not make that call.");
    const body = method === "GET" ? undefined : bodyOf(request);
    const call = { route, parameters: matchPath(route, path) ?? {}, query, body };
    if (!use.accepts || !this.#approvals) {
      assertMay(person.role, use, body);
      return { text: await this.#admin.send(call, person) };
    }

    assertMay(person.role, secondOf(use), body);
    // The first person must not be told that it is noted, if the second would be refused.
    const terms = schema && (parseWith(schema, body, "The request") as object);
    if (call.parameters.name !== undefined) assertName(call.parameters.name);
    const text = await this.#approvals.approve({ ...call, body: terms }, use, person, now);
    return text ? { text } : { status: 202, body: { awaitsSecond: true } };
  }

  async withdraw(id: string, person: Person): Promise<Reply> {
    assertMay(person.role, APPROVER, undefined);
    if (!this.#approvals) throw new NotFound("Accepting does not take two people here.");
    await this.#approvals.withdraw(id, person);
    return { body: {} };
  }
}

function bodyOf(request: ApiRequest): object | undefined {
  const { length } = request.bytes();
  if (length > MAX_BODY_BYTES) throw new TooLarge("A call of the console may have at most 64 KiB.");
  return length > 0 ? parseWith(jsonObject, request.json(), "The request") : undefined;
}
