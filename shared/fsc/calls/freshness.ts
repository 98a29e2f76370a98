import type { Lifetime } from "../../platform/time/cache.ts";

/** How long a proxy caches what it read from the table. After that it reads again, and refuses calls if it cannot. */
export const FRESH: Lifetime = { refreshAfter: 1500, expireAfter: 2000 };

/** How long a proxy remembers a reason to refuse. */
export const BRIEFLY: Lifetime = { expireAfter: 500 };

/** The timeout in milliseconds for each attempt at a table request. It is short, to leave time for a retry. */
export const TABLE_TIMEOUT = 1500;
