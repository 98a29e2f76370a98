/** The APIs: `peers` is behind mTLS, `admin` behind IAM, and `public` is open to all. */
export type Domain = "peers" | "admin" | "public";

/** What a function or a proxy may touch. Table access is by partition key, where `*` stands for any ending. */
export interface Access {
  read: readonly string[];
  write?: readonly string[];
  /** May ask the index for work that is due. */
  due?: boolean;
  /** May sign in KMS, and have the delivery function take up a Contract: always, or only if it accepts unasked. */
  sign?: "always" | "to-accept";
  nudge?: "always" | "to-accept";
  /** The TLS secret that it may read. */
  tls?: "manager" | "inway" | "outway";
  /** May read the signing keys' public halves, and write the TLS secrets. */
  install?: boolean;
}

export interface FunctionEntry {
  /** Absent on a function that no API calls. */
  domain?: Domain;
  /** Route keys, as API Gateway writes them. */
  routes: readonly string[];
  /** Runs every minute. */
  scheduled?: boolean;
  access: Access;
}

const CONTRACTS = ["contract#*", "hashes", "contracts-of#*", "connections-to#*", "publications"] as const;

const RECEIVES_SIGNATURES: Access = {
  read: ["contract#*", "hashes", "contracts-of#*", "peers", "services", "certificates"],
  write: [...CONTRACTS, "peers"],
  sign: "to-accept",
  nudge: "to-accept",
  tls: "manager",
};

/** The route table. The CDK construct and the gateway are both built from it. */
export const FUNCTIONS = {
  token: {
    domain: "peers",
    routes: ["POST /v1/token"],
    access: { read: ["contract#*", "hashes", "services", "certificates"], sign: "always" },
  },
  contracts: {
    domain: "peers",
    routes: ["POST /v1/contracts", "GET /v1/contracts"],
    access: RECEIVES_SIGNATURES,
  },
  signatures: {
    domain: "peers",
    routes: ["PUT /v1/contracts/{hash}/accept", "PUT /v1/contracts/{hash}/reject", "PUT /v1/contracts/{hash}/revoke"],
    access: RECEIVES_SIGNATURES,
  },
  announce: {
    domain: "peers",
    routes: ["PUT /v1/announce"],
    access: { read: ["peers"], write: ["peers"] },
  },
  "service-discovery": {
    domain: "peers",
    routes: ["GET /v1/peer", "GET /v1/peers", "GET /v1/services", "GET /v1/.well-known/jwks.json", "$default"],
    access: { read: ["contract#*", "publications", "peers", "certificates"] },
  },
  admin: {
    domain: "admin",
    routes: [
      "GET /services",
      "PUT /services/{name}",
      "DELETE /services/{name}",
      "POST /services/{name}/publications",
      "GET /directory/peers",
      "GET /directory/services",
      "POST /directory/announcements",
      "GET /contracts",
      "POST /contracts",
      "POST /connections",
      "GET /contracts/{hash}",
      "POST /contracts/{hash}/accept",
      "POST /contracts/{hash}/reject",
      "POST /contracts/{hash}/revoke",
      "GET /links",
      "PUT /links/{name}",
      "DELETE /links/{name}",
    ],
    access: {
      read: [...CONTRACTS, "peers", "services", "links", "certificates", "announcements"],
      write: [...CONTRACTS, "peers", "services", "links", "certificates", "announcements"],
      sign: "always",
      nudge: "always",
      tls: "manager",
      install: true,
    },
  },
  delivery: {
    routes: [],
    scheduled: true,
    access: {
      read: ["contract#*", "peers", "certificates", "announcements"],
      write: ["contract#*", "peers", "announcements"],
      due: true,
      tls: "manager",
    },
  },
} as const satisfies Record<string, FunctionEntry>;

export type FunctionName = keyof typeof FUNCTIONS;

export type RouteOf<Name extends FunctionName> = (typeof FUNCTIONS)[Name]["routes"][number];

/** The functions that serve one API. */
export function functionsOf(domain: Domain): [FunctionName, FunctionEntry][] {
  const entries = Object.entries(FUNCTIONS) as [FunctionName, FunctionEntry][];
  return entries.filter(([, entry]) => entry.domain === domain);
}

/** The path parameters, if a path fits the path of a route key. */
export function matchPath(routeKey: string, path: string): Record<string, string> | undefined {
  const wanted = (routeKey.split(" ")[1] ?? "").split("/");
  const segments = path.split("/");
  if (wanted.length !== segments.length) return undefined;
  const parameters: Record<string, string> = {};
  for (const [index, segment] of segments.entries()) {
    const pattern = wanted[index] ?? "";
    if (pattern.startsWith("{") && segment !== "") parameters[pattern.slice(1, -1)] = segment;
    else if (pattern !== segment) return undefined;
  }
  return parameters;
}
