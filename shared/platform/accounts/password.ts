import { randomBytes, scrypt } from "node:crypto";
import { InvalidRequest } from "../input/refusal.ts";
import { isSame } from "../keys/secrets.ts";

// One of OWASP's settings. It takes 32 MiB, which a small Lambda has.
const COST = { N: 2 ** 15, r: 8, p: 3 };
const MIN_LENGTH = 8;
const MAX_LENGTH = 1024;

export function assertFitPassword(password: string): void {
  if ([...password].length < MIN_LENGTH || password.length > MAX_LENGTH) {
    throw new InvalidRequest(`The password must have ${MIN_LENGTH} to ${MAX_LENGTH} characters.`);
  }
}

/** `scrypt N r p SALT HASH`, so that the cost can change later. */
export async function hashPassword(password: string): Promise<string> {
  assertFitPassword(password);
  const salt = randomBytes(16).toString("base64url");
  return ["scrypt", COST.N, COST.r, COST.p, salt, await derive(password, salt, COST)].join(" ");
}

/**
 * Checks a password. The check takes as long without a stored hash, so that its time does not show whether an account
 * exists.
 */
export async function isPassword(password: string, stored: string | undefined): Promise<boolean> {
  const [, N = COST.N, r = COST.r, p = COST.p, salt = "", hash = ""] = stored?.split(" ") ?? [];
  return isSame(
    await derive(password.slice(0, MAX_LENGTH + 1), salt, { N: Number(N), r: Number(r), p: Number(p) }),
    hash,
  );
}

// The password is normalised, because keyboards differ in how they compose an accent.
function derive(password: string, salt: string, cost: typeof COST): Promise<string> {
  return new Promise((resolve, reject) =>
    scrypt(password.normalize("NFKC"), salt, 32, { ...cost, maxmem: 256 * cost.N * cost.r }, (error, key) =>
      error ? reject(error) : resolve(key.toString("base64url")),
    ),
  );
}
