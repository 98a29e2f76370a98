import { thenIn, type WordingOf } from "../runtime/wording.ts";
import type { API, SYSTEM_LEVEL } from "./admin/api.ts";

export const WORDING: WordingOf<typeof API & typeof SYSTEM_LEVEL> = {
  "POST /futoin": {
    summary: "Call a FutoIn function at System level",
    dutch: "Een functie van FTN8 aanroepen",
    phrase: () => "call an FTN8 function",
  },
  "GET /futoin/services": { summary: "List the Services" },
  "POST /futoin/services": {
    summary: "Add a Service, or replace its master secrets",
    dutch: "Een Service van FTN8 een master secret geven",
    phrase: (t) => `give ${t.the("FTN8 Service", "global_id")} a new master secret`,
  },
  "PATCH /futoin/services/{id}": {
    summary: "Change a Service's standing, constraints or callers",
    dutch: "Een Service van FTN8 wijzigen",
    phrase: (t) => `change ${t.the("FTN8 Service or user")}${thenIn(t, "status")}`,
  },
  "DELETE /futoin/services/{id}": {
    summary: "Remove a Service",
    dutch: "Een Service van FTN8 verwijderen",
    phrase: (t) => `remove ${t.the("FTN8 Service")}`,
  },
  "GET /futoin/homes": { summary: "List the AuthServices on the allow list" },
  "POST /futoin/homes": {
    summary: "Put an AuthService on the allow list",
    dutch: "Een AuthService toestaan",
    phrase: (t) => `put ${t.the("AuthService", "id")} on the allow list`,
  },
  "DELETE /futoin/homes/{id}": {
    summary: "Take an AuthService off the allow list",
    dutch: "Een AuthService niet meer toestaan",
    phrase: (t) => `take ${t.the("AuthService")} off the allow list`,
  },
  "GET /futoin/registrations": { summary: "List the open registrations" },
  "POST /futoin/registrations": {
    summary: "Decide on a registration",
    dutch: "Over een registratie besluiten",
    phrase: (t) => `decide on the registration of ${t.the("FTN8 Service", "global_id")}${thenIn(t, "state")}`,
  },
};
