import { homesOf, logInFrom, signOnAt } from "../../../shared/futoin/people/foreign.ts";
import { prove } from "../../../shared/futoin/people/sign-on.ts";
import { PageError } from "../../../shared/futoin/people/templates.ts";
import { Tokens } from "../../../shared/futoin/people/tokens.ts";
import type { Reply } from "../../../shared/platform/http/handler.ts";
import { html } from "../../../shared/platform/http/html.ts";
import { codeField, leave, notice, passwordField, seeOther } from "./layout.ts";
import type { Visit } from "./visit.ts";

/** A browser that has been sent to its user's home. */
interface Away {
  home: string;
  nonce: string;
  next: string;
}

const AWAY_SECONDS = 1800;

const WRONG_PROOF = "The email address, the password or the code is not right.";

const awayOf = ({ auth }: Visit): Tokens<Away> => new Tokens(auth.table, "away");

/** `next` is the page of ours to go on to. */
export async function signInPage(
  visit: Visit,
  next: string,
  { reason, problem }: { reason?: string; problem?: string } = {},
): Promise<Reply> {
  const homes = await homesOf(visit.auth).all();
  const own = html`<label>Email address<input name="email" type="email" autocomplete="username" value="${visit.field("email")}" required></label>
    ${passwordField("password", "Password")}${codeField("Only if you have set one up. A recovery code works too.")}<button>Sign in</button>`;
  const elsewhere = homes.map(
    ({ id }) => html`<button class="plain" name="home" value="${id}">Sign in at ${id}</button>`,
  );
  const foreign =
    homes.length > 0 && html`<h2>Is your account elsewhere?</h2>${visit.form("away", { next }, html`${elsewhere}`)}`;
  return visit.page(
    "Sign in",
    html`${notice(problem)}${reason && html`<p>${reason}</p>`}${visit.form("sign-in", { next }, own)}${foreign}`,
    problem ? 401 : 200,
  );
}

export async function signIn(visit: Visit): Promise<Reply> {
  const { auth, now, userAgent } = visit;
  const next = nextOf(visit);
  const proved = await prove(auth, visit.proof(visit.field("email").trim()), visit, now);
  if (!proved) return signInPage(visit, next, { problem: WRONG_PROOF });
  return enter(visit, (await auth.sessions.logIn({ ...proved, userAgent }, now)).token, next);
}

export async function goHome(visit: Visit): Promise<Reply> {
  const { auth, now } = visit;
  const home = (await homesOf(auth).all()).find(({ id }) => id === visit.field("home"));
  if (!home) throw new PageError("Users of that site cannot sign in here.");
  const { url, nonce } = (await signOnAt(auth, home)).begin(home.template);
  visit.setCookie("away", await awayOf(visit).issue({ home: home.id, nonce, next: nextOf(visit) }, now + AWAY_SECONDS));
  return leave(auth.settings.id, url);
}

export async function comeBack(visit: Visit): Promise<Reply> {
  const { auth, now } = visit;
  const away = await awayOf(visit).find(visit.cookie("away"), now);
  const home = away && (await awayOf(visit).consume(away)) ? await homesOf(auth).get(away.home) : undefined;
  if (!away || !home)
    throw new PageError("This sign-in has expired, has been used already, or was not begun in this browser.");
  return enter(visit, (await logInFrom(auth, home, visit.fields.one("q"), away.nonce, visit, now)).token, away.next);
}

async function enter(visit: Visit, token: string, next: string): Promise<Reply> {
  await visit.signOut();
  visit.setCookie("login", token);
  return seeOther(next);
}

function nextOf(visit: Visit): string {
  const next = visit.field("next");
  return /^\/futoin\/(consent|confirm)\?id=[\w%]{1,200}$/.test(next) ? next : "/futoin/account";
}
