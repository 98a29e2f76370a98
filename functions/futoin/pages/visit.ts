import type { AuthService } from "../../../shared/futoin/auth-service.ts";
import type { Browser } from "../../../shared/futoin/people/browser.ts";
import { LOGIN_SECONDS, type Login } from "../../../shared/futoin/people/sessions.ts";
import { type Proof, revalidateLogin } from "../../../shared/futoin/people/sign-on.ts";
import { PageError } from "../../../shared/futoin/people/templates.ts";
import { KNOWN_SECONDS } from "../../../shared/platform/accounts/known-devices.ts";
import type { Reply } from "../../../shared/platform/http/handler.ts";
import { type Html, html } from "../../../shared/platform/http/html.ts";
import type { ApiRequest, Parameters } from "../../../shared/platform/http/request.ts";
import { digestOf, isSame, newSecret } from "../../../shared/platform/keys/secrets.ts";
import { page } from "./layout.ts";

type Cookie = "browser" | "login" | "away";

/** One request of a browser: its cookies, its form, and who is signed in. */
export class Visit implements Browser {
  readonly auth: AuthService;
  readonly now: number;
  readonly sourceIp: string;
  readonly userAgent: string;
  readonly isPost: boolean;
  /** The query of a GET, or the form of a POST, which has passed the check against forgery. */
  readonly fields: Parameters;
  /** Names this browser, and is the token in its forms. */
  readonly binding: string;
  /** To go with the reply. */
  readonly cookies: string[] = [];
  readonly #received: string[];

  constructor(auth: AuthService, request: ApiRequest, now: number) {
    this.auth = auth;
    this.now = now;
    this.sourceIp = request.sourceIp;
    this.userAgent = (request.header("user-agent") ?? "").slice(0, 256);
    this.#received = request.event.cookies ?? [];
    const secret = this.cookie("browser") ?? newSecret();
    if (!this.cookie("browser")) this.setCookie("browser", secret);
    this.binding = digestOf(secret);

    this.isPost = request.event.requestContext.http.method === "POST";
    this.fields = this.isPost ? request.form() : request.query;
    const { origin } = new URL(auth.base);
    if (this.isPost && ((request.header("origin") ?? origin) !== origin || !isSame(this.field("csrf"), this.binding))) {
      throw new PageError("This form did not come from this site, or your browser takes no cookies.", 403);
    }
  }

  field(name: string): string {
    return this.fields.one(name) ?? "";
  }

  /** What a user gives to show, again, that they are `email`. */
  proof(email: string): Proof {
    return { email, password: this.field("password"), code: this.field("code") };
  }

  cookie(name: Cookie): string | undefined {
    const prefix = `${this.#nameOf(name)}=`;
    return this.#received.find((cookie) => cookie.startsWith(prefix))?.slice(prefix.length) || undefined;
  }

  /** An empty value removes it. Lax, because users come here by a link from a Service. */
  setCookie(name: Cookie, value: string): void {
    // By this one the defence knows a browser in which a user has signed in before.
    const seconds = name === "browser" ? KNOWN_SECONDS : LOGIN_SECONDS;
    this.cookies.push(
      `${this.#nameOf(name)}=${value}; Path=/; Secure; HttpOnly; SameSite=Lax; Max-Age=${value ? seconds : 0}`,
    );
  }

  /** A wrong secret, or another browser, ends the login. */
  async login(): Promise<Login | undefined> {
    const { sessions } = this.auth;
    const token = this.cookie("login");
    const login = token ? await sessions.logins.named(token, this.now) : undefined;
    if (!login || (isSame(login.digest, digestOf(token ?? "")) && login.userAgent === this.userAgent))
      return revalidateLogin(this.auth, login, this.now);
    await sessions.logOut(login, this.now);
    return undefined;
  }

  /** Ends this browser's login. That asks nobody, so it works while a foreign user's home is down. */
  async signOut(): Promise<void> {
    const { sessions } = this.auth;
    const login = await sessions.logins.find(this.cookie("login"), this.now);
    if (login) await sessions.logOut(login, this.now);
  }

  form(action: string, hidden: Record<string, string>, content: Html): Html {
    const inputs = Object.entries({ csrf: this.binding, ...hidden }).map(
      ([name, value]) => html`<input type="hidden" name="${name}" value="${value}">`,
    );
    return html`<form method="post" action="/futoin/${action}">${inputs}${content}</form>`;
  }

  page(title: string, content: Html, status?: number): Reply {
    return page(this.auth.settings.id, title, content, status);
  }

  // Cookies are shared between the ports of a host, as two local AuthServices would find.
  #nameOf(name: Cookie): string {
    return `__Host-${name}.${this.auth.settings.id}`;
  }
}
