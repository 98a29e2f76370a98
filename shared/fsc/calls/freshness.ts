import type { Lifetime } from "../../platform/time/cache.ts";

/** How long a proxy acts on what it read from the table. Past that it reads again, and refuses if it cannot. */
export const FRESH: Lifetime = { refreshAfter: 1500, expireAfter: 2000 };

/** How long a proxy remembers a reason to refuse. */
export const BRIEFLY: Lifetime = { expireAfter: 500 };

/** Milliseconds that a proxy waits for each of its tries at the table, so that a second one can still save the call. */
export const TABLE_TIMEOUT = 1500;
