import { readFileSync } from "node:fs";
import type { FscSettings } from "../shared/fsc/settings.ts";
import { type Environment, required } from "../shared/platform/environment.ts";
import type { GroupSettings } from "../shared/platform/group.ts";

/** The configuration as running code gets it: checked, with defaults filled in and files read. */
export interface Settings {
  group: GroupSettings;
  fsc: FscSettings;
}

/** A task has them in a variable. A function has a file, as trust anchors would not fit in Lambda's 4 KB of variables. */
export function readSettings(environment: Environment): Settings {
  const { PEERWAY_SETTINGS: inline } = environment;
  return JSON.parse(inline ?? readFileSync(required(environment, "PEERWAY_SETTINGS_FILE"), "utf8"));
}
