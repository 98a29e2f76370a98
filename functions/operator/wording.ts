import { type EntryText, thenIn, type WordingOf } from "../runtime/wording.ts";
import type { API as BLOCKS } from "./blocks/api.ts";
import type { API as CONSOLE } from "./console/admin/api.ts";
import type { API as PEER } from "./peer/api.ts";
import type { API as USERS } from "./users/api.ts";

/** What an approval was for. Its detail starts with the last segment of the call's path. */
function approved({ contract, detail = "", the, facts, peer }: EntryText): string {
  const days = facts.days ? ` for ${facts.days} days` : "";
  if (detail.startsWith("connections"))
    return `asking ${peer(facts.peerId ?? "")} for access to ${the("Service")}${days}`;
  if (detail.startsWith("publications")) return `publishing ${the("Service")}${days}`;
  return detail.startsWith("renew") ? `renewing ${contract}${days}` : `accepting ${contract}`;
}

export const WORDING: WordingOf<typeof PEER & typeof BLOCKS & typeof USERS & typeof CONSOLE> = {
  "GET /peer": { summary: "Tell what this deployment is" },
  "GET /audit": { summary: "List who changed or signed what" },
  "GET /blocks": { summary: "List the blocks that are in force" },
  "POST /blocks/clear": {
    summary: "Lift a block, and forget the failures behind it",
    dutch: "Een blokkade opheffen",
    phrase: (t) => `lift a block${t.with(" on ", "cleared")}`,
  },
  "GET /users": { summary: "List the accounts" },
  "POST /users": {
    summary: "Add an account",
    dutch: "Een account toevoegen",
    phrase: (t) => `add ${t.the("account", "email")}`,
  },
  "PATCH /users/{email}": {
    summary: "Change an account",
    dutch: "Een account wijzigen",
    phrase: (t) => `change ${t.the("account")}${thenIn(t, "status")}`,
  },
  "DELETE /users/{email}": {
    summary: "Remove an account",
    dutch: "Een account verwijderen",
    phrase: (t) => `remove ${t.the("account")}`,
  },
  "PUT /console/secret": {
    summary: "Set the hosted console's client secret, or with none remove it",
    dutch: "Het client secret van de console wijzigen",
    phrase: () => "change the hosted console's client secret",
  },
  "console sign in": {
    summary: "Sign in",
    dutch: "Inloggen",
    phrase: (t) => `sign in${t.facts.role ? ` (role ${t.facts.role})` : ""}`,
  },
  "console sign out": {
    summary: "Sign out",
    dutch: "Uitloggen",
    phrase: () => "sign out",
  },
  "console approve": {
    summary: "Approve, as the first of two people",
    dutch: "Goedkeuren, als eerste van twee personen",
    phrase: (t) => `approve ${approved(t)}, as the first of two people`,
  },
  "console withdraw": {
    summary: "Withdraw approval",
    dutch: "Goedkeuring herroepen",
    phrase: (t) => `withdraw the first approval of ${approved(t)}`,
  },
};
