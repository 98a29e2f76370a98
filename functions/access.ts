import type { TlsUse } from "../shared/platform/keys/tls-secret.ts";

export type TableAction = "GetItem" | "BatchGetItem" | "Query" | "PutItem" | "BatchWriteItem" | "DeleteItem";

export type When = "always" | "if-providing" | "if-accepting-unasked";

/** What a function or a proxy may touch. Its IAM policy is made from this. */
export interface Access {
  /** The partition keys for each action, where `*` stands for any ending. */
  table: Partial<Record<TableAction, readonly string[]>>;
  /** May ask the index for work that is due. */
  due?: boolean;
  /** May sign in KMS. */
  sign?: When;
  /** May have the delivery function take up a Contract. */
  nudge?: When;
  /** The TLS secret that it may read. */
  tls?: TlsUse;
  /** May read the signing keys' public halves, and write the TLS secrets. */
  install?: boolean;
}

const CONTRACT = "contract#*";
const POINTERS = ["hashes", "contracts-of#*", "connections-to#*", "publications", "undecided", "endings"];
const OWN_RECORDS = ["peers", "services", "links", "certificates", "announcements"];

const RECEIVING: Access = {
  table: {
    GetItem: [CONTRACT, "peers", "certificates"],
    BatchGetItem: ["services"],
    PutItem: [CONTRACT, "peers"],
    BatchWriteItem: POINTERS,
  },
  sign: "if-accepting-unasked",
  nudge: "if-accepting-unasked",
  tls: "manager",
};

export const ACCESS = {
  token: { table: { GetItem: [CONTRACT, "hashes", "services", "certificates"] }, sign: "if-providing" },
  contracts: {
    ...RECEIVING,
    table: {
      ...RECEIVING.table,
      GetItem: [CONTRACT, "hashes", "peers", "certificates"],
      BatchGetItem: [CONTRACT, "services"],
      Query: ["contracts-of#*"],
    },
  },
  signatures: RECEIVING,
  announce: { table: { GetItem: ["peers"], PutItem: ["peers"] } },
  serviceDiscovery: {
    table: { GetItem: ["certificates"], BatchGetItem: [CONTRACT, "peers"], Query: ["publications", "peers"] },
  },
  admin: {
    table: {
      GetItem: [CONTRACT, ...OWN_RECORDS],
      BatchGetItem: [CONTRACT, "peers", "services", "certificates"],
      Query: [...POINTERS, "peers", "services", "links"],
      PutItem: [CONTRACT, ...OWN_RECORDS],
      BatchWriteItem: POINTERS,
      DeleteItem: [CONTRACT, "services", "links"],
    },
    sign: "always",
    nudge: "always",
    tls: "manager",
    install: true,
  },
  delivery: {
    table: {
      GetItem: [CONTRACT, "peers", "certificates", "announcements"],
      BatchGetItem: [CONTRACT],
      Query: ["undecided", "endings", "publications", "connections-to#*"],
      PutItem: [CONTRACT, "peers", "announcements"],
      DeleteItem: ["undecided"],
    },
    due: true,
    tls: "manager",
  },
  inway: { table: { GetItem: [CONTRACT, "hashes", "services", "certificates"] }, tls: "inway" },
  outway: {
    table: { GetItem: [CONTRACT, "hashes", "links", "peers"], BatchGetItem: [CONTRACT], Query: ["connections-to#*"] },
    tls: "outway",
  },
} as const satisfies Record<string, Access>;
