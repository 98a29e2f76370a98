import type { WordingOf } from "../runtime/wording.ts";
import type { API } from "./admin/api.ts";

export const WORDING: WordingOf<typeof API> = {
  "GET /eduid/apps": { summary: "List the app versions" },
  "POST /eduid/apps": {
    summary: "Add an app version",
    dutch: "Een appversie toevoegen",
    phrase: (t) => `add ${t.the("edu-ID app version", "id")}`,
  },
  "DELETE /eduid/apps/{id}": {
    summary: "Revoke an app version",
    dutch: "Een appversie intrekken",
    phrase: (t) => `revoke ${t.the("edu-ID app version")}`,
  },
  "GET /eduid/devices": { summary: "List the devices" },
  "DELETE /eduid/devices/{id}": {
    summary: "Revoke a device",
    dutch: "Een apparaat intrekken",
    phrase: (t) => `revoke ${t.the("edu-ID device")}`,
  },
  "GET /eduid/services": { summary: "List the federation's services" },
  "DELETE /eduid/services/{id}": {
    summary: "Revoke a service",
    dutch: "Een dienst van edu-ID intrekken",
    phrase: (t) => `revoke ${t.the("edu-ID service")}`,
  },
  "PUT /eduid/service-discovery/federation": {
    summary: "Register a service",
    dutch: "Een dienst van edu-ID registreren",
    phrase: (t) => `register ${t.the("edu-ID service")}`,
  },
};
