import type { AllOperations } from "../../functions/routes.ts";

/** The past tense of each verb that a phrase may start with. */
export const PAST = {
  accept: "Accepted",
  add: "Added",
  approve: "Approved",
  ask: "Asked",
  call: "Called",
  change: "Changed",
  compare: "Compared",
  create: "Created",
  decide: "Decided",
  delete: "Deleted",
  end: "Ended",
  give: "Gave",
  install: "Installed",
  lift: "Lifted",
  make: "Made",
  offboard: "Offboarded",
  offer: "Offered",
  onboard: "Onboarded",
  propose: "Proposed",
  put: "Put",
  register: "Registered",
  reject: "Rejected",
  release: "Released",
  remove: "Removed",
  restore: "Restored",
  revoke: "Revoked",
  set: "Set",
  sign: "Signed",
  stop: "Stopped",
  take: "Took",
  tell: "Told",
  withdraw: "Withdrew",
} as const;

/** What an entry of the audit trail holds, ready to stand in a sentence. A change that was refused has no facts. */
export interface Told {
  /** `the NOUN 'SUBJECT'`, or `a NOUN` if the entry does not say which. `fact` names it where there is no subject. */
  the(noun: string, fact?: string): string;
  /** `Contract HASH`, or `a Contract`. */
  contract: string;
  /** Whether the subject is a Contract's whole hash. */
  isContract: boolean;
  /** The members of the answer that were recorded. */
  facts: Partial<Record<string, string>>;
  /** The fact after these words, or nothing if it was not recorded. */
  with(before: string, fact: string): string;
  /** The detail of an entry that the admin API did not make. */
  detail: string | undefined;
  peer(id: string): string;
}

export type Phrase = (told: Told) => `${keyof typeof PAST} ${string}`;

type Change = {
  [Key in keyof AllOperations]: Key extends `GET ${string}`
    ? never
    : AllOperations[Key] extends { changesNothing: true }
      ? never
      : Key;
}[keyof AllOperations];

const state = (t: Told): string => t.with(", which was then ", "state");
const status = (t: Told): string => t.with(", which was then ", "status");
const asContract = (t: Told): string => (t.isContract ? `, in ${t.contract}` : "");
const why = ({ detail }: Told): string => (detail ? `, ${detail}` : "");

function linkTarget({ facts: { peerId, service, delegator, serviceDelegator, delegatorId }, peer }: Told): string {
  if (!peerId) return "a Service";
  const offered = serviceDelegator ? `, offered for ${peer(serviceDelegator)}` : "";
  const claimed = delegatorId ? `, for '${delegatorId}' by reference` : "";
  return `'${service}' of ${peer(peerId)}${offered}${delegator ? ` on behalf of ${peer(delegator)}` : ""}${claimed}`;
}

function approved({ contract, detail = "", the, facts, peer }: Told): string {
  const days = facts.days ? ` for ${facts.days} days` : "";
  if (detail.startsWith("connections"))
    return `asking ${peer(facts.peerId ?? "")} for access to ${the("Service")}${days}`;
  if (detail.startsWith("publications")) return `publishing ${the("Service")}${days}`;
  return detail.startsWith("renew") ? `renewing ${contract}${days}` : `accepting ${contract}`;
}

/** For each action in the audit trail, what was done. The type asks for every change that the admin API can make. */
export const ACTIONS: Record<Change, Phrase> & Record<string, Phrase> = {
  "POST /certificates/requests": () => "make a signing request",
  "PUT /certificates/signing": () => "install the signing certificate",
  "PUT /certificates/tls": () => "install a TLS certificate",
  "PUT /certificates/clients": () => "install the certificate for the Outway's own clients",
  "PUT /services/{name}": (t) => `offer ${t.the("Service")}${t.with(" at ", "url")}`,
  "DELETE /services/{name}": (t) => `stop offering ${t.the("Service")}`,
  "POST /services/{name}/publications": (t) =>
    `ask a Directory to list ${t.isContract ? "a Service" : t.the("Service")}${asContract(t)}`,
  "DELETE /services/{name}/publications/{hash}": (t) =>
    `withdraw a publication of ${t.isContract ? "a Service" : t.the("Service")}${asContract(t)}`,
  "POST /accesses/{id}/end": (t) => `end ${t.the("access")}`,
  "POST /directory/announcements": () => "tell the Directories this peer's address",
  "POST /contracts": (t) => `propose ${t.contract}`,
  "POST /connections": (t) => `ask for access to a Service${asContract(t)}`,
  "POST /contracts/{hash}/accept": (t) => `accept ${t.contract}${state(t)}`,
  "POST /contracts/{hash}/reject": (t) => `reject ${t.contract}`,
  "POST /contracts/{hash}/revoke": (t) => `revoke ${t.contract}`,
  // Once it is done, the subject is the successor.
  "POST /contracts/{hash}/renew": (t) =>
    t.facts.state ? `propose ${t.contract} to renew an earlier one` : `propose a renewal of ${t.contract}`,
  "POST /contracts/{hash}/pull": (t) => `compare ${t.contract} with the other Peers' copies`,
  "PUT /links/{name}": (t) => `set ${t.the("link")} to ${linkTarget(t)}`,
  "DELETE /links/{name}": (t) => `remove ${t.the("link")}`,
  "POST /clients": (t) => `add ${t.the("client")} to the Outway`,
  "PATCH /clients/{name}": (t) => `change the links of ${t.the("client")}`,
  "DELETE /clients/{name}": (t) => `remove ${t.the("client")}`,
  "POST /clients/{name}/keys": (t) => `give ${t.the("client")} a new key`,
  "PUT /policies/{point}/credentials": (t) => `change the credentials for ${t.the("policy server")}`,
  "POST /blocks/clear": (t) => `lift a block${t.with(" on ", "cleared")}`,

  "sign accept": (t) => `sign its acceptance of ${t.contract}${why(t)}`,
  "sign reject": (t) => `sign its rejection of ${t.contract}${why(t)}`,
  "sign revoke": (t) => `sign its revocation of ${t.contract}${why(t)}`,
  restore: (t) => `restore a backup, as ${t.the("table")}`,
  "restore --release": () => "release the Contracts that were on hold after a restore",

  "PUT /console/secret": () => "change the hosted console's client secret",
  "console sign in": (t) => `sign in${t.detail ? ` (${t.detail})` : ""}`,
  "console sign out": () => "sign out",
  "console approve": (t) => `approve ${approved(t)}, as the first of two people`,
  "console withdraw": (t) => `withdraw the first approval of ${approved(t)}`,

  "POST /users": (t) => `add ${t.the("account", "email")}`,
  "PATCH /users/{email}": (t) => `change ${t.the("account")}${status(t)}`,
  "DELETE /users/{email}": (t) => `remove ${t.the("account")}`,

  "POST /federations": (t) => `create ${t.the("federation", "id")}`,
  "PUT /federations/{id}": (t) => `change ${t.the("federation")}`,
  "DELETE /federations/{id}": (t) => `delete ${t.the("federation")}`,
  "POST /federations/{id}": (t) => `add ${t.facts.id ?? "a member"} to ${t.the("federation")}`,
  "DELETE /federations/{id}/{member}": (t) => `remove ${t.facts.id ?? "a member"} from ${t.the("federation")}`,
  "POST /federation_entity": (t) => `create ${t.the("entity", "id")}`,
  "PUT /federation_entity/{id}": (t) => `change ${t.the("entity")}`,
  "DELETE /federation_entity/{id}": (t) => `delete ${t.the("entity")}`,
  "POST /organization": (t) => `create ${t.the("organisation", "id")}`,
  "PUT /organization/{id}": (t) => `change ${t.the("organisation")}`,
  "DELETE /organization/{id}": (t) => `delete ${t.the("organisation")}`,

  "POST /ocen/participants": (t) => `onboard ${t.the("OCEN participant", "id")}`,
  "PATCH /ocen/participants/{id}": (t) => `change ${t.the("OCEN participant")}${status(t)}`,
  "DELETE /ocen/participants/{id}": (t) => `offboard ${t.the("OCEN participant")}`,
  "POST /ocen/participants/{id}/secrets": (t) => `give ${t.the("OCEN participant")} a new client secret`,
  "PATCH /ocen/participantRegistry/{type}/{id}": (t) =>
    `change its own entry in OCEN's registry${t.detail ? ` (${t.detail})` : ""}`,

  "POST /eduid/apps": (t) => `add ${t.the("edu-ID app version", "id")}`,
  "DELETE /eduid/apps/{id}": (t) => `revoke ${t.the("edu-ID app version")}`,
  "DELETE /eduid/devices/{id}": (t) => `revoke ${t.the("edu-ID device")}`,
  "DELETE /eduid/services/{id}": (t) => `revoke ${t.the("edu-ID service")}`,
  "PUT /eduid/service-discovery/federation": (t) => `register ${t.the("edu-ID service")}`,

  "POST /futoin": () => "call an FTN8 function",
  "POST /futoin/services": (t) => `give ${t.the("FTN8 Service", "global_id")} a new master secret`,
  "PATCH /futoin/services/{id}": (t) => `change ${t.the("FTN8 Service or user")}${status(t)}`,
  "DELETE /futoin/services/{id}": (t) => `remove ${t.the("FTN8 Service")}`,
  "POST /futoin/homes": (t) => `put ${t.the("AuthService", "id")} on the allow list`,
  "DELETE /futoin/homes/{id}": (t) => `take ${t.the("AuthService")} off the allow list`,
  "POST /futoin/registrations": (t) => `decide on the registration of ${t.the("FTN8 Service", "global_id")}${state(t)}`,
};
