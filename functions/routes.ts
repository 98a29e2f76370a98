import { ACCESS, type Access } from "./access.ts";

/** The APIs: `peers` is behind mTLS, `admin` behind IAM, and `public` is open to all. */
export type Domain = "peers" | "admin" | "public";

export interface FunctionEntry {
  /** Absent on a function that no API calls. */
  domain?: Domain;
  /** Route keys, as API Gateway writes them. */
  routes: readonly string[];
  access: Access;
}

/** The route table. The CDK construct and the gateway are both built from it. */
export const FUNCTIONS = {
  token: {
    domain: "peers",
    routes: ["POST /v1/token"],
    access: ACCESS.token,
  },
  contracts: {
    domain: "peers",
    routes: ["POST /v1/contracts", "GET /v1/contracts"],
    access: ACCESS.contracts,
  },
  signatures: {
    domain: "peers",
    routes: ["PUT /v1/contracts/{hash}/accept", "PUT /v1/contracts/{hash}/reject", "PUT /v1/contracts/{hash}/revoke"],
    access: ACCESS.signatures,
  },
  announce: {
    domain: "peers",
    routes: ["PUT /v1/announce"],
    access: ACCESS.announce,
  },
  "service-discovery": {
    domain: "peers",
    routes: ["GET /v1/peer", "GET /v1/peers", "GET /v1/services", "GET /v1/.well-known/jwks.json", "$default"],
    access: ACCESS.serviceDiscovery,
  },
  logs: { domain: "peers", routes: ["GET /v1/logs"], access: ACCESS.logs },
  admin: {
    domain: "admin",
    routes: [
      "GET /certificates",
      "POST /certificates/requests",
      "PUT /certificates/signing",
      "PUT /certificates/tls",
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
      "POST /contracts/{hash}/renew",
      "POST /contracts/{hash}/pull",
      "GET /logs",
      "GET /audit",
      "GET /doctor",
      "GET /links",
      "PUT /links/{name}",
      "DELETE /links/{name}",
    ],
    access: ACCESS.admin,
  },
  delivery: {
    routes: [],
    access: ACCESS.delivery,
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
