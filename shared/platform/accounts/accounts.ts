import { randomUUID } from "node:crypto";
import type { Defence } from "../defence/defence.ts";
import { Conflict, NotFound } from "../input/refusal.ts";
import { quote } from "../input/text.ts";
import { Collection } from "../table/collection.ts";
import type { Page } from "../table/paging.ts";
import type { Table } from "../table/table.ts";
import { KnownDevices } from "./known-devices.ts";
import { isPassword } from "./password.ts";

export interface Names {
  name: string;
  givenName: string;
  familyName: string;
}

/** A person. Times are Unix seconds. */
export interface Account extends Names {
  /** A UUID. An email address that is used again gets a new one. */
  id: string;
  /** In lower case. */
  email: string;
  isEnabled: boolean;
  isFederationAdmin: boolean;
  /** An account without a password hash cannot sign in. */
  passwordHash?: string;
  /**
   * A counter that goes up with a new password, and when the account is disabled. Tokens and sessions from an earlier
   * epoch are void.
   */
  epoch: number;
  createdAt: number;
  updatedAt: number;
}

/** What a token or a session keeps of the sign-in that it came from. */
export type SignedIn = Pick<Account, "id" | "email" | "epoch">;

export type AccountChanges = Partial<Pick<Account, keyof Names | "isEnabled" | "isFederationAdmin" | "passwordHash">>;

/** `device` is something that only this browser or app can present. */
export type PasswordAttempt = Record<"email" | "password" | "sourceIp" | "device", string>;

const MAX_EMAIL_BYTES = 254;

/** The people who can sign in, shared by all modules. */
export class Accounts {
  readonly #byEmail: Collection<Account>;
  readonly #emails: Collection<string>;
  readonly #known: KnownDevices;

  constructor(table: Table) {
    this.#known = new KnownDevices(table);
    this.#byEmail = new Collection(table, "accounts");
    this.#emails = new Collection(table, "account-ids");
  }

  async find(email: string): Promise<Account | undefined> {
    return email && Buffer.byteLength(email) <= MAX_EMAIL_BYTES ? this.#byEmail.get(email.toLowerCase()) : undefined;
  }

  async withId(id: string): Promise<Account | undefined> {
    const account = await this.find((await this.#emails.get(id)) ?? "");
    return account?.id === id ? account : undefined;
  }

  /** The account, if a sign-in still holds. */
  async ofSignIn(signIn: SignedIn): Promise<Account | undefined> {
    const account = await this.find(signIn.email);
    return account && holds(signIn, account) ? account : undefined;
  }

  /** Checks a password. Returns undefined if it is wrong, or if the account is unknown, disabled or blocked. */
  async signIn(
    defence: Defence,
    { email, password, sourceIp, device }: PasswordAttempt,
    passesSecondFactor?: (account: Account) => Promise<boolean>,
  ): Promise<Account | undefined> {
    const [name, startedAt] = [email.toLowerCase(), performance.now()];
    const knownDevice = await this.#known.find(name, device);
    const attempt = { sourceIp, subject: { kind: "account", name }, knownDevice, isGuessable: true, startedAt };
    const signedInto = await defence.attempt(attempt, async () => {
      const account = await this.find(email);
      const isRight = (await isPassword(password, account?.passwordHash)) && account?.isEnabled;
      return isRight && (await passesSecondFactor?.(account)) !== false ? account : undefined;
    });
    if (signedInto) await this.#known.add(name, device);
    return signedInto;
  }

  page<View>(cursor: string | undefined, present: (account: Account) => View): Promise<Page<View>> {
    return this.#byEmail.page(cursor, async (account) => present(account));
  }

  async add(typedEmail: string, details: Names & AccountChanges, now: number): Promise<Account> {
    const [id, email] = [randomUUID(), typedEmail.toLowerCase()];
    const account = {
      id,
      email,
      isEnabled: true,
      isFederationAdmin: false,
      ...details,
      epoch: 1,
      createdAt: now,
      updatedAt: now,
    };
    if (!(await this.find(email))) {
      await this.#emails.put(id, email);
      if ((await this.#byEmail.update(email, (held) => (held ? undefined : account)))?.id === id) return account;
    }
    throw new Conflict(`There is an account ${quote(email)} already.`);
  }

  async change(email: string, changes: AccountChanges, now: number): Promise<Account> {
    const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
    const ends = changes.passwordHash !== undefined || changes.isEnabled === false;
    const changed = await this.#byEmail.update(
      (await this.get(email)).email,
      (held) => held && { ...held, ...given, epoch: held.epoch + Number(ends), updatedAt: now },
    );
    return changed ?? this.get(email);
  }

  /**
   * Changes a password for the user. Returns undefined if their sign-in no longer holds, so that a user cannot undo an
   * operator's change.
   */
  async changePassword(signIn: SignedIn, passwordHash: string, now: number): Promise<Account | undefined> {
    const account = await this.#byEmail.update(signIn.email, (held) =>
      held && holds(signIn, held) ? { ...held, passwordHash, epoch: held.epoch + 1, updatedAt: now } : undefined,
    );
    return account?.passwordHash === passwordHash ? account : undefined;
  }

  async remove(email: string): Promise<Account> {
    const account = await this.get(email);
    await this.#byEmail.delete(account.email);
    await this.#emails.delete(account.id);
    return account;
  }

  async get(email: string): Promise<Account> {
    const account = await this.find(email);
    if (!account) throw new NotFound(`There is no account ${quote(email)}.`);
    return account;
  }
}

export function signedIn({ id, email, epoch }: Account): SignedIn {
  return { id, email, epoch };
}

function holds({ id, epoch }: SignedIn, account: Account): boolean {
  return account.id === id && account.epoch === epoch && account.isEnabled;
}

/** Takes the last word for the family name. */
export function namesOf(name: string): Names {
  const words = name.trim().split(/\s+/);
  return { name: words.join(" "), givenName: words.slice(0, -1).join(" "), familyName: words.at(-1) ?? "" };
}
