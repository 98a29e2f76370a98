import { readFileSync } from "node:fs";
import type { FscSettings } from "../shared/fsc/settings.ts";
import { type Environment, required } from "../shared/platform/environment.ts";
import type { GroupSettings } from "../shared/platform/group.ts";

/** The configuration as running code gets it: checked, with defaults filled in and files read. */
export interface Settings {
  group: GroupSettings;
  fsc: FscSettings;
}

/** The settings are in a file, because trust anchors would not fit in the 4 KB that Lambda allows for variables. */
export function readSettings(environment: Environment): Settings {
  return JSON.parse(readFileSync(required(environment, "PEERWAY_SETTINGS_FILE"), "utf8"));
}
