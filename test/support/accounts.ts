import { scryptSync } from "node:crypto";
import { Accounts, namesOf } from "../../shared/platform/accounts/accounts.ts";
import { now } from "./contracts.ts";

export const PASSWORD = "correct horse é";

// A hash states its own cost. At the real one, the tests would spend a minute on signing in.
const passwordHash = `scrypt 16 1 1 salt ${scryptSync(PASSWORD, "salt", 32, { N: 16, r: 1, p: 1 }).toString("base64url")}`;

/** Stores an account that has `PASSWORD`, for tests that are not about how one is made. */
export const storeAccount = (peer, { email, name, federationAdmin = false }) =>
  new Accounts(peer.records.table).add(
    email,
    { ...namesOf(name), isFederationAdmin: federationAdmin, passwordHash },
    now(),
  );
