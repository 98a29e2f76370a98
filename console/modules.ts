import type { FunctionComponent } from "preact";
import type { Key } from "./api.ts";
import { EduId } from "./modules/eduid.tsx";
import { FutoIn, Registrations } from "./modules/futoin.tsx";
import { Participants } from "./modules/ocen.tsx";
import { Federations } from "./modules/otto.tsx";
import type { Session } from "./session.ts";
import type { Text } from "./words.ts";

export type ModuleName = Session["peer"]["modules"][number];

interface ModulePage {
  /** What people call the module. */
  name: string;
  path: string;
  title: Text;
  /** The call that it starts from. */
  reads: Key;
  View: FunctionComponent;
  /** What it puts at the top of the overview. */
  Notice?: FunctionComponent;
}

export const MODULES: Record<ModuleName, ModulePage> = {
  otto: { name: "OTTO", path: "federations", title: "Federations", reads: "GET /federations", View: Federations },
  ocen: {
    name: "OCEN",
    path: "participants",
    title: "Participants",
    reads: "GET /ocen/participants",
    View: Participants,
  },
  eduid: { name: "edu-ID", path: "eduid", title: "edu-ID", reads: "GET /eduid/services", View: EduId },
  futoin: {
    name: "FTN8",
    path: "registrations",
    title: "Registrations",
    reads: "GET /futoin/registrations",
    View: FutoIn,
    Notice: Registrations,
  },
};
