// What an entry of the audit trail says was done.
import type { AllOperations } from "../functions/routes.ts";
import openApi from "../schemas/admin.openapi.json" with { type: "json" };
import { language, type Text, t } from "./words.ts";

type Change = Exclude<keyof AllOperations, `GET ${string}` | "POST /services/{name}/comparisons">;

/** An operator's change is recorded by its route. In English, it reads as that route's summary. */
const CHANGES_IN_DUTCH: Record<Change, string> & Record<string, string> = {
  "POST /certificates/requests": "Een certificaataanvraag maken",
  "PUT /certificates/signing": "Het certificaat voor ondertekening installeren",
  "PUT /certificates/tls": "Een TLS-certificaat installeren",
  "PUT /certificates/clients": "Het certificaat voor de eigen clients van de Outway installeren",
  "PUT /services/{name}": "Een Service aanbieden",
  "DELETE /services/{name}": "Een Service niet meer aanbieden",
  "POST /services/{name}/publications": "Een Service publiceren in een Directory",
  "DELETE /services/{name}/publications/{hash}": "Een publicatie terugtrekken die niet meer gewenst is",
  "POST /accesses/{id}/end": "Toegang beëindigen",
  "POST /directory/announcements": "Ons adres aan de Directory's melden",
  "POST /contracts": "Een Contract voorstellen",
  "POST /connections": "Toegang tot een Service aanvragen",
  "POST /contracts/{hash}/accept": "Een Contract accepteren",
  "POST /contracts/{hash}/reject": "Een Contract afwijzen",
  "POST /contracts/{hash}/revoke": "Een Contract intrekken",
  "POST /contracts/{hash}/renew": "Een Contract verlengen",
  "POST /contracts/{hash}/pull": "Een Contract vergelijken met dat van de andere Peers",
  "PUT /links/{name}": "Een link instellen",
  "DELETE /links/{name}": "Een link verwijderen",
  "POST /clients": "Een client van de Outway toevoegen",
  "PATCH /clients/{name}": "De links van een client wijzigen",
  "POST /clients/{name}/keys": "Een client een nieuwe sleutel geven",
  "DELETE /clients/{name}": "Een client verwijderen",
  "PUT /policies/{point}/credentials": "De inloggegevens voor een policyserver wijzigen",
  "PUT /console/secret": "Het client secret van de console wijzigen",
  "POST /blocks/clear": "Een blokkade opheffen",
  "POST /users": "Een account toevoegen",
  "PATCH /users/{email}": "Een account wijzigen",
  "DELETE /users/{email}": "Een account verwijderen",
  "POST /federations": "Een federatie aanmaken",
  "PUT /federations/{id}": "Een federatie wijzigen",
  "DELETE /federations/{id}": "Een federatie verwijderen",
  "POST /federations/{id}": "Een lid toelaten",
  "DELETE /federations/{id}/{member}": "Een lid verwijderen, of zijn verzoek afwijzen",
  "POST /federation_entity": "Een entiteit aanmaken",
  "PUT /federation_entity/{id}": "Een entiteit wijzigen",
  "DELETE /federation_entity/{id}": "Een entiteit verwijderen",
  "POST /organization": "Een organisatie aanmaken",
  "PUT /organization/{id}": "Een organisatie wijzigen",
  "DELETE /organization/{id}": "Een organisatie verwijderen",
  "POST /ocen/participants": "Een deelnemer toevoegen",
  "PATCH /ocen/participants/{id}": "Een deelnemer wijzigen",
  "DELETE /ocen/participants/{id}": "Een deelnemer verwijderen",
  "POST /ocen/participants/{id}/secrets": "Een deelnemer een nieuw client secret geven",
  "POST /eduid/apps": "Een appversie toevoegen",
  "DELETE /eduid/apps/{id}": "Een appversie intrekken",
  "DELETE /eduid/devices/{id}": "Een apparaat intrekken",
  "DELETE /eduid/services/{id}": "Een dienst van edu-ID intrekken",
  "POST /futoin": "Een functie van FTN8 aanroepen",
  "POST /futoin/services": "Een Service van FTN8 een master secret geven",
  "PATCH /futoin/services/{id}": "Een Service van FTN8 wijzigen",
  "DELETE /futoin/services/{id}": "Een Service van FTN8 verwijderen",
  "POST /futoin/homes": "Een AuthService toestaan",
  "DELETE /futoin/homes/{id}": "Een AuthService niet meer toestaan",
  "POST /futoin/registrations": "Over een registratie besluiten",
};

const OTHERS = new Map<string, Text>([
  ["sign accept", "Sign to accept"],
  ["sign reject", "Sign to reject"],
  ["sign revoke", "Sign to revoke"],
  ["console sign in", "Sign in"],
  ["console sign out", "Sign out"],
  ["console approve", "Approve, as the first of two people"],
  ["console withdraw", "Withdraw approval"],
]);

export function deedOf(action: string): string {
  const other = OTHERS.get(action);
  if (other) return t(other);
  const [method = "", path = ""] = action.toLowerCase().split(" ");
  const paths: Record<string, Record<string, { summary: string }>> = openApi.paths;
  const summary = paths[path]?.[method]?.summary;
  return (summary && language() === "nl" ? CHANGES_IN_DUTCH[action] : summary) ?? action;
}

const DETAILS_IN_DUTCH = new Map([
  ["for an operator", "in opdracht van een gebruiker"],
  ["delivered by its Peer", "ontvangen van die Peer"],
  ["accept", "accepteren"],
]);

/** The commonest details of an entry, in Dutch. The others stay as the peer wrote them. */
export function translatedDetail(detail: string): string | undefined {
  if (language() !== "nl") return undefined;
  const [, kind, value = ""] =
    /^(state|role) (proposed|valid|rejected|revoked|expired|viewer|approver|admin)$/.exec(detail) ?? [];
  return kind ? t(value as Text) : DETAILS_IN_DUTCH.get(detail);
}
