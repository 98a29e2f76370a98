import { TLS_USES, type TlsUse } from "../../shared/fsc/settings.ts";
import { checkingCrls, type Permissions } from "../runtime/permissions.ts";

const TRAFFIC = "traffic#*";

const vaultOf = (use: TlsUse): string[] => [`keys#${use}`, `secrets#${use}`];

const CONTRACT = "contract#*";
const POINTERS = [
  "hashes",
  "contracts-of#*",
  "connections-to#*",
  "publications",
  "accesses",
  "undecided",
  "endings",
  "shares",
];
const OWN_RECORDS = [
  "peers",
  "services",
  "links",
  "clients",
  "certificates",
  "announcements",
  ...TLS_USES.flatMap(vaultOf),
];
const LOG = ["log#*", "log-id#*"];

function receivingSignatures({ GetItem = [] }: Permissions["table"]): Permissions {
  return checkingCrls({
    table: {
      GetItem: [CONTRACT, "peers", "certificates", "chores", ...vaultOf("manager"), ...GetItem],
      BatchGetItem: [CONTRACT, "services"],
      Query: ["undecided", "shares", "publications", "accesses", "contracts-of#*"],
      PutItem: [CONTRACT, "peers", "audit", "arrivals", "chores"],
      BatchWriteItem: [...POINTERS, "arrivals", "changes"],
    },
    sign: "if-accepting-unasked",
    nudge: "if-accepting-unasked",
    opens: ["manager", "if-asking-about-contracts"],
    tls: "manager",
  });
}

/** What each of the Manager's functions, and each proxy, may touch. */
export const PERMISSIONS = {
  token: checkingCrls({ table: { GetItem: [CONTRACT, "hashes", "services", "certificates"] }, sign: "if-providing" }),
  contracts: receivingSignatures({ GetItem: ["hashes"] }),
  signatures: receivingSignatures({}),
  announce: checkingCrls({ table: { GetItem: ["peers"], PutItem: ["peers"] } }),
  serviceDiscovery: checkingCrls({
    table: { GetItem: ["certificates"], BatchGetItem: [CONTRACT, "peers"], Query: ["publications", "peers"] },
  }),
  logs: checkingCrls({ table: { Query: LOG } }),
  admin: checkingCrls({
    table: {
      GetItem: [CONTRACT, "hashes", "chores", ...OWN_RECORDS],
      BatchGetItem: [CONTRACT, "peers", "services", "links", "certificates"],
      Query: [...POINTERS, ...LOG, TRAFFIC, "peers", "services", "links", "clients", "crl-sources"],
      PutItem: [CONTRACT, ...OWN_RECORDS, "audit", "arrivals", "chores"],
      BatchWriteItem: [...POINTERS, "arrivals", "changes"],
      DeleteItem: [CONTRACT, "services", "links", "clients", "secrets#*"],
    },
    due: true,
    sign: "always",
    nudge: "always",
    install: true,
    vaults: TLS_USES,
  }),
  delivery: checkingCrls({
    table: {
      GetItem: [CONTRACT, "hashes", "peers", "certificates", "announcements", "chores", "services", "links"],
      BatchGetItem: [CONTRACT, "services"],
      Query: [...POINTERS.filter((name) => !["hashes", "shares"].includes(name)), "peers", "links", "crl-sources"],
      PutItem: [CONTRACT, "peers", "announcements", "chores", "audit", "crls", "links", "arrivals"],
      BatchWriteItem: ["crl#*", ...POINTERS, "arrivals", "changes"],
      DeleteItem: [CONTRACT, "undecided"],
    },
    due: true,
    sign: "always",
    tls: "manager",
  }),
  inway: checkingCrls({
    table: {
      GetItem: [CONTRACT, "hashes", "services", "certificates", ...vaultOf("inway")],
      Query: ["changes"],
      PutItem: [TRAFFIC],
      BatchWriteItem: LOG,
    },
    opens: ["inway", "always"],
    tls: "inway",
  }),
  outway: checkingCrls({
    table: {
      GetItem: [CONTRACT, "hashes", "links", "clients", "peers", "certificates", ...vaultOf("outway")],
      BatchGetItem: [CONTRACT, "links"],
      Query: ["connections-to#*", "changes"],
      // It binds a link to the first Grant that it leads to.
      PutItem: [TRAFFIC, "links"],
      BatchWriteItem: LOG,
    },
    opens: ["outway", "always"],
    tls: "outway",
  }),
} satisfies Record<string, Permissions>;
