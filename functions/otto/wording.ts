import type { WordingOf } from "../runtime/wording.ts";
import type { API } from "./admin/api.ts";

export const WORDING: WordingOf<typeof API> = {
  "GET /federations": { summary: "List the federations" },
  "POST /federations": {
    summary: "Create a federation",
    dutch: "Een federatie aanmaken",
    phrase: (t) => `create ${t.the("federation", "id")}`,
  },
  "GET /federations/{id}": { summary: "Read a federation's OTTO document" },
  "PUT /federations/{id}": {
    summary: "Merge properties into a federation",
    dutch: "Een federatie wijzigen",
    phrase: (t) => `change ${t.the("federation")}`,
  },
  "DELETE /federations/{id}": {
    summary: "Delete a federation",
    dutch: "Een federatie verwijderen",
    phrase: (t) => `delete ${t.the("federation")}`,
  },
  "POST /federations/{id}": {
    summary: "Add a member, or consent to its request",
    dutch: "Een lid toelaten",
    phrase: (t) => `add ${t.facts.id ?? "a member"} to ${t.the("federation")}`,
  },
  "DELETE /federations/{id}/{member}": {
    summary: "Remove a member, or turn down its request",
    dutch: "Een lid verwijderen, of zijn verzoek afwijzen",
    phrase: (t) => `remove ${t.facts.id ?? "a member"} from ${t.the("federation")}`,
  },
  "GET /federations/{id}/requests": { summary: "List those who have asked to join" },
  "GET /federation_entity": { summary: "List the entities" },
  "POST /federation_entity": {
    summary: "Create an entity",
    dutch: "Een entiteit aanmaken",
    phrase: (t) => `create ${t.the("entity", "id")}`,
  },
  "GET /federation_entity/{id}": { summary: "Read an entity's OTTO document" },
  "PUT /federation_entity/{id}": {
    summary: "Merge properties into an entity",
    dutch: "Een entiteit wijzigen",
    phrase: (t) => `change ${t.the("entity")}`,
  },
  "DELETE /federation_entity/{id}": {
    summary: "Delete an entity",
    dutch: "Een entiteit verwijderen",
    phrase: (t) => `delete ${t.the("entity")}`,
  },
  "GET /organization": { summary: "List the organisations" },
  "POST /organization": {
    summary: "Create an organisation",
    dutch: "Een organisatie aanmaken",
    phrase: (t) => `create ${t.the("organisation", "id")}`,
  },
  "GET /organization/{id}": { summary: "Read an organisation's OTTO document" },
  "PUT /organization/{id}": {
    summary: "Merge properties into an organisation",
    dutch: "Een organisatie wijzigen",
    phrase: (t) => `change ${t.the("organisation")}`,
  },
  "DELETE /organization/{id}": {
    summary: "Delete an organisation",
    dutch: "Een organisatie verwijderen",
    phrase: (t) => `delete ${t.the("organisation")}`,
  },
};
