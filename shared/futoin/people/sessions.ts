import type { SignedIn } from "../../platform/accounts/accounts.ts";
import type { Sealer } from "../../platform/keys/sealer.ts";
import type { Table } from "../../platform/table/table.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { Events } from "../events.ts";
import type { AuthInfo } from "../protocol/types.ts";
import { type TokenRecord, Tokens } from "./tokens.ts";

interface LoginDetails {
  user: AuthInfo;
  userAgent: string;
  createdAt: number;
  /**
   * A login has either `account`, for a user who signed in here, or `home`, for a foreign user's session at their home.
   */
  account?: SignedIn;
  home?: { id: string; sealedToken: string };
}

interface SessionDetails {
  user: AuthInfo;
  service: AuthInfo;
  loginId: string;
  /** A digest of the client's fingerprints, but for its address. */
  fingerprint: string;
  /** The session's token, sealed. The `SESS_END` event has to carry it. */
  sealedToken: string;
}

/** A browser's sign-in at the AuthService. */
export type Login = LoginDetails & TokenRecord;

/** A user's session at one Service. It lasts as long as the login that it came from. */
export type Session = SessionDetails & TokenRecord;

export const LOGIN_SECONDS = 14 * SECONDS_PER_DAY;

// These limits are per user. One more login or session ends the oldest.
const MAX_LOGINS = 50;
const MAX_SESSIONS_AT_A_SERVICE = 50;

export class Sessions {
  readonly logins: Tokens<LoginDetails>;
  readonly sessions: Tokens<SessionDetails>;
  readonly #table: Table;
  readonly #sealer: Sealer;
  readonly #events: Events;

  constructor(table: Table, sealer: Sealer, events: Events) {
    this.logins = new Tokens(table, "login");
    this.sessions = new Tokens(table, "session");
    this.#table = table;
    this.#sealer = sealer;
    this.#events = events;
  }

  async logIn(details: Omit<LoginDetails, "createdAt">, now: number): Promise<{ token: string; login: Login }> {
    const { token, ...held } = this.logins.mint(now + LOGIN_SECONDS);
    const login = { ...details, createdAt: now, ...held };
    for (const old of surplus(await this.loginsOf(details.user.local_id, now), MAX_LOGINS)) await this.logOut(old, now);
    await this.#addToIndex("logins", login);
    await this.logins.save(login);
    return { token, login };
  }

  async start(
    { id: loginId, user, until }: Login,
    service: AuthInfo,
    fingerprint: string,
    now: number,
  ): Promise<string> {
    const there = (await this.sessionsOf(user.local_id, now)).filter(
      (held) => held.service.local_id === service.local_id,
    );
    for (const old of surplus(there, MAX_SESSIONS_AT_A_SERVICE)) await this.end(old);
    const { token, ...held } = this.sessions.mint(until);
    const session = {
      user,
      service,
      loginId,
      fingerprint,
      sealedToken: await this.#sealer.seal(token, held.id),
      ...held,
    };
    await Promise.all([this.#events.subscribe(service.local_id, user.local_id), this.#addToIndex("sessions", session)]);
    await this.sessions.save(session);
    return token;
  }

  loginsOf(user: string, now: number): Promise<Login[]> {
    return this.#readIndex("logins", user, (id) => this.logins.named(id, now));
  }

  sessionsOf(user: string, now: number): Promise<Session[]> {
    return this.#readIndex("sessions", user, (id) => this.sessions.named(id, now));
  }

  /**
   * Ends a session. The event is published first, so that after a failure the session is still there to be ended again.
   */
  async end(session: Session): Promise<void> {
    const session_token = (await this.#sealer.open(session.sealedToken, session.id)).toString();
    await this.#events.publish([session.service.local_id], "SESS_END", { ...session.user, session_token });
    await this.sessions.consume(session);
    await this.#table.delete({ pk: partitionOf("sessions", session.user.local_id), sk: session.id });
  }

  /** Ends a login, and its sessions at every Service. */
  async logOut(login: Login, now: number): Promise<void> {
    await this.logins.consume(login);
    for (const session of await this.sessionsOf(login.user.local_id, now))
      if (session.loginId === login.id) await this.end(session);
    await this.#table.delete({ pk: partitionOf("logins", login.user.local_id), sk: login.id });
  }

  async logOutEverywhere(user: string, now: number): Promise<void> {
    for (const session of await this.sessionsOf(user, now)) await this.end(session);
    for (const login of await this.loginsOf(user, now)) await this.logOut(login, now);
  }

  #addToIndex(kind: string, { id, user, until }: Login | Session): Promise<void> {
    return this.#table.put({ pk: partitionOf(kind, user.local_id), sk: id, data: id, ttl: until });
  }

  async #readIndex<T>(kind: string, user: string, read: (id: string) => Promise<T | undefined>): Promise<T[]> {
    const found: (T | undefined)[] = await Promise.all(
      (await this.#table.list<string>(partitionOf(kind, user))).map(({ data }) => read(data)),
    );
    return found.filter((record) => record !== undefined);
  }
}

/** The oldest records, which must go to make room for one more. */
function surplus<T extends TokenRecord>(all: T[], most: number): T[] {
  return all.toSorted((one, other) => other.until - one.until).slice(most - 1);
}

function partitionOf(kind: string, user: string): string {
  return `futoin#${kind}-of#${user}`;
}
