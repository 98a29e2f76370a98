import { thenIn, type WordingOf } from "../runtime/wording.ts";
import type { API } from "./admin/api.ts";

export const WORDING: WordingOf<typeof API> = {
  "GET /ocen/participants": { summary: "List the participants" },
  "POST /ocen/participants": {
    summary: "Onboard a participant",
    dutch: "Een deelnemer toevoegen",
    phrase: (t) => `onboard ${t.the("OCEN participant", "id")}`,
  },
  "GET /ocen/participants/{id}": { summary: "Read a participant" },
  "PATCH /ocen/participants/{id}": {
    summary: "Change members of a participant's document, or its status",
    dutch: "Een deelnemer wijzigen",
    phrase: (t) => `change ${t.the("OCEN participant")}${thenIn(t, "status")}`,
  },
  "DELETE /ocen/participants/{id}": {
    summary: "Offboard a participant",
    dutch: "Een deelnemer verwijderen",
    phrase: (t) => `offboard ${t.the("OCEN participant")}`,
  },
  "POST /ocen/participants/{id}/secrets": {
    summary: "Give a participant a new client secret",
    dutch: "Een deelnemer een nieuw client secret geven",
    phrase: (t) => `give ${t.the("OCEN participant")} a new client secret`,
  },
  "PATCH /ocen/participantRegistry/{type}/{id}": {
    summary: "Change its own entry in the registry",
    dutch: "De eigen vermelding in het register wijzigen",
    phrase: (t) => `change its own entry in OCEN's registry${t.detail ? ` (${t.detail})` : ""}`,
  },
};
