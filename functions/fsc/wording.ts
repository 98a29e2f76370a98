import { type EntryText, thenIn, type WordingOf } from "../runtime/wording.ts";
import type { API } from "./admin/api.ts";

const asContract = (t: EntryText): string => (t.isContract ? `, in ${t.contract}` : "");
const why = ({ detail }: EntryText): string => (detail ? `, ${detail}` : "");

function linkTarget({ facts: { peerId, service, delegator, serviceDelegator, delegatorId }, peer }: EntryText): string {
  if (!peerId) return "a Service";
  const offered = serviceDelegator ? `, offered for ${peer(serviceDelegator)}` : "";
  const claimed = delegatorId ? `, for '${delegatorId}' by reference` : "";
  return `'${service}' of ${peer(peerId)}${offered}${delegator ? ` on behalf of ${peer(delegator)}` : ""}${claimed}`;
}

export const WORDING: WordingOf<typeof API> = {
  "GET /certificates": { summary: "List the certificates, and those that are missing" },
  "POST /certificates/requests": {
    summary: "Make a signing request for the newest key",
    dutch: "Een certificaataanvraag maken",
    phrase: () => "make a signing request",
  },
  "PUT /certificates/signing": {
    summary: "Install the signing certificate",
    dutch: "Het certificaat voor ondertekening installeren",
    phrase: () => "install the signing certificate",
  },
  "PUT /certificates/tls": {
    summary: "Install a TLS certificate and its key",
    dutch: "Een TLS-certificaat installeren",
    phrase: () => "install a TLS certificate",
  },
  "PUT /certificates/clients": {
    summary: "Install the certificate with which the Outway serves HTTPS to our own clients",
    dutch: "Het certificaat voor de eigen clients van de Outway installeren",
    phrase: () => "install the certificate for the Outway's own clients",
  },
  "GET /services": { summary: "List our Services" },
  "PUT /services/{name}": {
    summary: "Offer a Service",
    dutch: "Een Service aanbieden",
    phrase: (t) => `offer ${t.the("Service")}${t.with(" at ", "url")}`,
  },
  "POST /services/{name}/comparisons": { summary: "Tell whether a Service is stored just so, secrets included" },
  "DELETE /services/{name}": {
    summary: "Stop offering a Service, and revoke its publications",
    dutch: "Een Service niet meer aanbieden",
    phrase: (t) => `stop offering ${t.the("Service")}`,
  },
  "DELETE /services/{name}/publications/{hash}": {
    summary: "Take back a publication that is no longer wanted",
    dutch: "Een publicatie terugtrekken die niet meer gewenst is",
    phrase: (t) => `withdraw a publication of ${t.isContract ? "a Service" : t.the("Service")}${asContract(t)}`,
  },
  "POST /services/{name}/publications": {
    summary: "List a Service in a Directory",
    dutch: "Een Service publiceren in een Directory",
    phrase: (t) => `ask a Directory to list ${t.isContract ? "a Service" : t.the("Service")}${asContract(t)}`,
  },
  "GET /directory/peers": { summary: "List a Directory's Peers" },
  "GET /directory/services": { summary: "List a Directory's Services" },
  "POST /directory/announcements": {
    summary: "Tell the Directories our address",
    dutch: "Ons adres aan de Directory's melden",
    phrase: () => "tell the Directories this peer's address",
  },
  "GET /peers": { summary: "Name up to 100 Peers, from our own records or else the Directory's" },
  "GET /peers/{id}/services": {
    summary: "Tell which Services the Directories list of one Peer, and for whom each is offered",
  },
  "GET /accesses": { summary: "List who may call or list what for whom, by Service" },
  "GET /accesses/{id}": { summary: "Read an access, by the start of its ID" },
  "POST /accesses/{id}/end": {
    summary: "End an access",
    dutch: "Toegang beëindigen",
    phrase: (t) => `end ${t.the("access")}`,
  },
  "GET /contracts": { summary: "List the Contracts" },
  "POST /contracts": {
    summary: "Propose a Contract",
    dutch: "Een Contract voorstellen",
    phrase: (t) => `propose ${t.contract}`,
  },
  "POST /connections": {
    summary: "Ask for access to a Service",
    dutch: "Toegang tot een Service aanvragen",
    phrase: (t) => `ask for access to a Service${asContract(t)}`,
  },
  "GET /contracts/{hash}": { summary: "Read a Contract, by the start of its hash or a Grant's" },
  "POST /contracts/{hash}/accept": {
    summary: "Accept a Contract",
    dutch: "Een Contract accepteren",
    phrase: (t) => `accept ${t.contract}${thenIn(t, "state")}`,
  },
  "POST /contracts/{hash}/reject": {
    summary: "Reject a Contract",
    dutch: "Een Contract afwijzen",
    phrase: (t) => `reject ${t.contract}`,
  },
  "POST /contracts/{hash}/revoke": {
    summary: "Revoke a Contract",
    dutch: "Een Contract intrekken",
    phrase: (t) => `revoke ${t.contract}`,
  },
  "POST /contracts/{hash}/renew": {
    summary: "Propose a successor",
    dutch: "Een Contract verlengen",
    // Once it is done, the subject is the successor.
    phrase: (t) =>
      t.facts.state ? `propose ${t.contract} to renew an earlier one` : `propose a renewal of ${t.contract}`,
  },
  "POST /contracts/{hash}/pull": {
    summary: "Compare a Contract with the other Peers' copies",
    dutch: "Een Contract vergelijken met dat van de andere Peers",
    phrase: (t) => `compare ${t.contract} with the other Peers' copies`,
  },
  "GET /links": { summary: "List the links" },
  "PUT /links/{name}": {
    summary: "Give a Service a path on the Outway",
    dutch: "Een link instellen",
    phrase: (t) => `set ${t.the("link")} to ${linkTarget(t)}`,
  },
  "DELETE /links/{name}": {
    summary: "Remove a link",
    dutch: "Een link verwijderen",
    phrase: (t) => `remove ${t.the("link")}`,
  },
  "GET /clients": { summary: "List the Outway's clients" },
  "POST /clients": {
    summary: "Add a client of the Outway",
    dutch: "Een client van de Outway toevoegen",
    phrase: (t) => `add ${t.the("client")} to the Outway`,
  },
  "PATCH /clients/{name}": {
    summary: "Change a client's links",
    dutch: "De links van een client wijzigen",
    phrase: (t) => `change the links of ${t.the("client")}`,
  },
  "POST /clients/{name}/keys": {
    summary: "Give a client a new key",
    dutch: "Een client een nieuwe sleutel geven",
    phrase: (t) => `give ${t.the("client")} a new key`,
  },
  "DELETE /clients/{name}": {
    summary: "Remove a client",
    dutch: "Een client verwijderen",
    phrase: (t) => `remove ${t.the("client")}`,
  },
  "PUT /policies/{point}/credentials": {
    summary: "Set the credentials for a policy server, or with none remove them",
    dutch: "De inloggegevens voor een policyserver wijzigen",
    phrase: (t) => `change the credentials for ${t.the("policy server")}`,
  },
  "GET /traffic": { summary: "Count the calls and their outcomes, by Service and Peer. By default for the past hour." },
  "GET /logs": { summary: "Search the transaction log" },
  "GET /peers/{id}/logs": { summary: "Search the records that another Peer holds about us" },
  "GET /attention": {
    summary: "List up to 100 Contracts each that await our decision, end soon, or have a failing delivery",
  },
  "GET /doctor": { summary: "Check all that calls depend on" },
  "sign accept": {
    summary: "Sign to accept",
    dutch: "Tekenen voor acceptatie",
    phrase: (t) => `sign its acceptance of ${t.contract}${why(t)}`,
  },
  "sign reject": {
    summary: "Sign to reject",
    dutch: "Tekenen voor afwijzing",
    phrase: (t) => `sign its rejection of ${t.contract}${why(t)}`,
  },
  "sign revoke": {
    summary: "Sign to revoke",
    dutch: "Tekenen voor intrekking",
    phrase: (t) => `sign its revocation of ${t.contract}${why(t)}`,
  },
  restore: {
    summary: "Restore a backup",
    dutch: "Een back-up terugzetten",
    phrase: (t) => `restore a backup, as ${t.the("table")}`,
  },
  "restore --release": {
    summary: "Release the Contracts that a restore put on hold",
    dutch: "De Contracts vrijgeven die na het terugzetten waren aangehouden",
    phrase: () => "release the Contracts that were on hold after a restore",
  },
};
