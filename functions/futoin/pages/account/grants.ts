import type { AuthService } from "../../../../shared/futoin/auth-service.ts";
import { type Grant, textOf } from "../../../../shared/futoin/people/access.ts";
import type { Login } from "../../../../shared/futoin/people/sessions.ts";
import { revokeGrant } from "../../../../shared/futoin/people/sign-on.ts";
import { authInfoOf, userOf } from "../../../../shared/futoin/principals.ts";
import { type Html, html } from "../../../../shared/platform/http/html.ts";
import { InvalidRequest } from "../../../../shared/platform/input/refusal.ts";
import { describeGroups } from "../consent.ts";
import type { Visit } from "../visit.ts";
import { button, proofFields, proveAgain, type Section } from "./section.ts";

const MAX_PEOPLE = 50;

const isToPerson = ({ grantee }: Grant): boolean => grantee.global_id.includes("@");

export const grants: Section = {
  async show(visit, login) {
    const all = await standingGrants(visit.auth, login);
    const list = async (some: Grant[], first: Html): Promise<Html> => {
      const rows = some.map(
        async ({
          grantee,
          groups,
        }) => html`<li><strong>${grantee.global_id}</strong> can:<ul>${first}${await describeGroups(visit.auth, groups)}</ul>
          ${button(visit, "revoke", grantee.local_id, `Revoke ${grantee.global_id}`)}</li>`,
      );
      return some.length > 0 ? html`<ul class="rows">${await Promise.all(rows)}</ul>` : html`<p>None.</p>`;
    };
    const services = await list(
      all.filter((grant) => !isToPerson(grant)),
      html`<li>Sign you in</li>`,
    );
    const people =
      login.account &&
      html`<h2>People with access</h2>${await list(all.filter(isToPerson), html``)}
      <p>To let you act for them, somebody needs your email address and your sharing code: <code>${login.user.local_id}</code></p>
      ${await shareForm(visit, login, all)}`;
    return html`<h2>Services with access</h2>${services}${people}`;
  },
  actions: {
    revoke: {
      done: "That access is revoked.",
      async run(visit, { user }) {
        const grant = (await visit.auth.access.grantsOf(user.local_id).all()).find(
          ({ grantee }) => grantee.local_id === visit.field("which"),
        );
        if (grant) await revokeGrant(visit.auth, user.local_id, grant.grantee.local_id, visit.now);
      },
    },
    share: { done: "That person can now do this for you.", run: share },
  },
};

/** Without those to a user or a Service that has been removed. */
async function standingGrants({ access, principals }: AuthService, { user }: Login): Promise<Grant[]> {
  const all = await access.grantsOf(user.local_id).all();
  const holders = await Promise.all(all.map(({ grantee }) => principals.find(grantee.local_id)));
  return all.filter((_, index) => holders[index]);
}

/** What a user can share: the access groups of the Services that they have signed in at. */
async function offers(
  { access }: AuthService,
  all: Grant[],
): Promise<{ service: string; access_group: string; label: string }[]> {
  const perService = all
    .filter((grant) => !isToPerson(grant))
    .map(async ({ grantee: { global_id: service } }) =>
      (await access.declaredBy(service)).map(({ id, name }) => ({
        service,
        access_group: id,
        label: `${service}: ${textOf(name)}`,
      })),
    );
  return (await Promise.all(perService)).flat();
}

async function shareForm(visit: Visit, login: Login, all: Grant[]): Promise<Html> {
  const options = (await offers(visit.auth, all)).map(
    ({ service, access_group, label }) => html`<option value="${service} ${access_group}">${label}</option>`,
  );
  if (options.length === 0) return html``;
  return visit.form(
    "account",
    { action: "share" },
    html`<label>Let somebody do this for you<select name="what">${options}</select></label>
    <label>Their email address<input name="with" type="email" autocomplete="off" required></label>
    <label>Their sharing code<input name="sharing" autocomplete="off" required></label>
    ${await proofFields(visit, login)}<button>Give access</button>`,
  );
}

// The sharing code keeps the form from telling which addresses have an account.
async function share(visit: Visit, login: Login): Promise<void> {
  const { auth } = visit;
  const user = login.user.local_id;
  await proveAgain(visit, login);
  const other = userOf(await auth.principals.accounts.find(visit.field("with").trim()));
  if (!other || other.localId !== visit.field("sharing").trim() || other.localId === user)
    throw new InvalidRequest("Nobody else here has that email address and that sharing code.");
  const all = await standingGrants(auth, login);
  if (all.filter((grant) => isToPerson(grant) && grant.grantee.local_id !== other.localId).length >= MAX_PEOPLE)
    throw new InvalidRequest(`You can give access to ${MAX_PEOPLE} people. Revoke one first.`);
  const offer = (await offers(auth, all)).find(
    ({ service, access_group }) => `${service} ${access_group}` === visit.field("what"),
  );
  const groups = offer && (await auth.access.bind([{ service: offer.service, access_group: offer.access_group }]));
  if (!groups) throw new InvalidRequest("That service does not offer this.");
  await auth.access.grant(user, authInfoOf(other), groups);
  await auth.events.publishAbout(user, "ACD_UPD", { local_id: user });
}
