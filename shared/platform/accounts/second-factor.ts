import { createHmac, randomBytes, randomInt } from "node:crypto";
import type { Sealer } from "../keys/sealer.ts";
import { digestOf, isSame } from "../keys/secrets.ts";
import { Collection } from "../table/collection.ts";
import type { Table } from "../table/table.ts";

interface Stored {
  sealed: string;
  lastStep: number;
  /** Digests of the recovery codes that are left. */
  recovery?: string[];
}

const RECOVERY_CODES = 10;
// Digits, since the field for a code brings up a number pad.
const RECOVERY_DIGITS = 24;
const STEP_SECONDS = 30;
const BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

/** Time-based one-time passwords (RFC 6238), as authenticator apps make them by default: SHA-1, six digits, 30 s. */
export class SecondFactors {
  readonly #stored: Collection<Stored>;
  readonly #sealer: Sealer;

  constructor(table: Table, partition: string, sealer: Sealer) {
    this.#stored = new Collection(table, partition);
    this.#sealer = sealer;
  }

  async isOn(user: string): Promise<boolean> {
    return (await this.#stored.get(user)) !== undefined;
  }

  /** A new key in base32, which is not in force until {@link turnOn}. */
  propose(): string {
    return [...randomBytes(32)].map((byte) => BASE32[byte % 32]).join("");
  }

  /** Needs a code, which shows that the user's app has the key. */
  async turnOn(user: string, key: string, code: string, now: number): Promise<boolean> {
    const lastStep = /^[A-Z2-7]{32}$/.test(key) ? stepOf(key, code, now) : undefined;
    if (lastStep !== undefined)
      await this.#stored.put(user, { sealed: await this.#sealer.seal(key, `second factor ${user}`), lastStep });
    return lastStep !== undefined;
  }

  /** Codes that each stand in for the app once. They replace any before them, and are not stored. */
  async newRecoveryCodes(user: string): Promise<string[]> {
    const codes = Array.from({ length: RECOVERY_CODES }, () =>
      Array.from({ length: RECOVERY_DIGITS }, () => randomInt(10)).join(""),
    );
    const recovery = codes.map((code) => digestOf(user + code));
    return (await this.#stored.update(user, (held) => held && { ...held, recovery })) ? codes : [];
  }

  async recoveryCodesLeft(user: string): Promise<number> {
    return (await this.#stored.get(user))?.recovery?.length ?? 0;
  }

  turnOff(user: string): Promise<boolean> {
    return this.#stored.delete(user);
  }

  /** True for a user who has no second factor. A code works once, from the app or for recovery. */
  async passes(user: string, code: string, now: number): Promise<boolean> {
    const held = await this.#stored.get(user);
    if (!held) return true;
    const step = stepOf((await this.#sealer.open(held.sealed, `second factor ${user}`)).toString(), code, now);
    let isNew = false;
    await this.#stored.update(user, (current) => {
      const next =
        current?.sealed === held.sealed ? spend(current, step, digestOf(user + code.replace(/\s/g, ""))) : undefined;
      isNew = next !== undefined;
      return next;
    });
    return isNew;
  }
}

function spend(held: Stored, step: number | undefined, digest: string): Stored | undefined {
  if (step !== undefined) return step > held.lastStep ? { ...held, lastStep: step } : undefined;
  return held.recovery?.includes(digest)
    ? { ...held, recovery: held.recovery.filter((left) => left !== digest) }
    : undefined;
}

// The steps before and after allow for a clock that is off, and for slow typing.
function stepOf(key: string, code: string, now: number): number | undefined {
  const bits = [...key].reduce((sum, letter) => (sum << 5n) | BigInt(BASE32.indexOf(letter)), 0n);
  const secret = Buffer.from(bits.toString(16).padStart(40, "0"), "hex");
  return [1, 0, -1]
    .map((offset) => Math.floor(now / STEP_SECONDS) + offset)
    .find((step) => {
      const mac = createHmac("sha1", secret).update(step.toString(16).padStart(16, "0"), "hex").digest();
      const number = mac.readUInt32BE(mac.readUInt8(19) & 15) & 0x7fffffff;
      return isSame(String(number % 1e6).padStart(6, "0"), code.replace(/\s/g, ""));
    });
}
