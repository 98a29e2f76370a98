import type { AuthService } from "../../../shared/futoin/auth-service.ts";
import { type BoundGroup, textOf } from "../../../shared/futoin/people/access.ts";
import type { Login } from "../../../shared/futoin/people/sessions.ts";
import { issueStartToken } from "../../../shared/futoin/people/sign-on.ts";
import { type AuthQuery, acceptQuery, PageError, signedResultUrl } from "../../../shared/futoin/people/templates.ts";
import { type TokenRecord, Tokens } from "../../../shared/futoin/people/tokens.ts";
import type { Reply } from "../../../shared/platform/http/handler.ts";
import { type Html, html } from "../../../shared/platform/http/html.ts";
import { leave, seeOther } from "./layout.ts";
import { signInPage } from "./sign-in.ts";
import type { Visit } from "./visit.ts";

/** A sign-on that is under way in one browser. It keeps the template as it was, so that what is shown is what is granted. */
interface Flow extends AuthQuery {
  binding: string;
}

const FLOW_SECONDS = 1800;

const flowsOf = ({ auth }: Visit): Tokens<Flow> => new Tokens(auth.table, "flow");
const pathOf = (id: string): string => `/futoin/consent?id=${encodeURIComponent(id)}`;

/** The redirect works once, so the browser moves on to a page that can be reloaded. */
export async function arrive(visit: Visit): Promise<Reply> {
  const { auth, now, binding } = visit;
  const query = await acceptQuery(auth, visit.fields.one("q"), now);
  return seeOther(pathOf(await flowsOf(visit).issue({ ...query, binding }, now + FLOW_SECONDS)));
}

export function askConsent(visit: Visit): Promise<Reply> {
  return inFlow(visit, async (flow, login) => {
    const { service, groups } = flow.template;
    if (await visit.auth.access.hasGranted(login.user.local_id, service.local_id, groups))
      return finish(visit, flow, login);
    const buttons = html`<button name="answer" value="allow">Allow</button><button class="plain" name="answer" value="deny">Do not allow</button>`;
    return visit.page(
      `Continue to ${service.global_id}?`,
      html`<p>It will be able to:</p>
      <ul><li>Know you as ${login.user.global_id}</li>${await describeGroups(visit.auth, groups)}</ul>
      <p><small>You can take this back at any time in <a href="/futoin/account">your account</a>.</small></p>
      ${visit.form("consent", { id: visit.field("id") }, buttons)}`,
    );
  });
}

export function takeConsent(visit: Visit): Promise<Reply> {
  return inFlow(visit, async (flow, login) => {
    if (visit.field("answer") !== "allow") return finish(visit, flow, undefined);
    // This comes first, so that a page that says it failed has granted nothing.
    const reply = await finish(visit, flow, login);
    await visit.auth.access.grant(login.user.local_id, flow.template.service, flow.template.groups);
    return reply;
  });
}

export function describeGroups({ access, settings }: AuthService, groups: BoundGroup[]): Promise<Html[]> {
  return Promise.all(
    groups.map(async (reference) => {
      const group = await access.group(reference);
      if (!group && !(await access.isCurrent(reference))) return html``;
      const place = reference.service !== settings.id && html`<small>At ${reference.service}, on your behalf</small>`;
      return html`<li>${group ? textOf(group.name) : reference.access_group}${group?.desc ? html`<small>${textOf(group.desc)}</small>` : ""}${place}</li>`;
    }),
  );
}

async function inFlow(visit: Visit, go: (flow: Flow & TokenRecord, login: Login) => Promise<Reply>): Promise<Reply> {
  const id = visit.field("id");
  const flow = await flowsOf(visit).find(id, visit.now);
  if (flow?.binding !== visit.binding) throw expired();
  const login = await visit.login();
  return login
    ? go(flow, login)
    : signInPage(visit, pathOf(id), { reason: `To continue to ${flow.template.service.global_id}.` });
}

async function finish(visit: Visit, flow: Flow & TokenRecord, login: Login | undefined): Promise<Reply> {
  const { auth, now } = visit;
  const { template, signing, nonce } = flow;
  if (!(await flowsOf(visit).consume(flow))) throw expired();
  const outcome: Record<string, string> = login
    ? { token: await issueStartToken(auth, login, template.service, visit, now) }
    : { error: "Rejected" };
  return leave(auth.settings.id, await signedResultUrl(auth, template, signing, { ...outcome, nonce }, now));
}

function expired(): PageError {
  return new PageError("This sign-in has expired, is finished, or was begun in another browser.");
}
