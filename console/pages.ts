import type { FunctionComponent } from "preact";
import type { Key } from "./api.ts";
import { MODULES, type ModuleName } from "./modules.ts";
import { may, type Session } from "./session.ts";
import { Accesses } from "./views/access.tsx";
import { Audit } from "./views/audit.tsx";
import { Blocks } from "./views/blocks.tsx";
import { Directory } from "./views/directory.tsx";
import { Log } from "./views/log.tsx";
import { Overview } from "./views/overview.tsx";
import { Services } from "./views/services.tsx";
import { Traffic } from "./views/traffic.tsx";
import { Users } from "./views/users.tsx";
import type { Text } from "./words.ts";

export interface Page {
  path: string;
  title: Text;
  /** `item` is what follows its path in the address. */
  View: FunctionComponent<{ item?: string }>;
  /** It is there for whoever may make this call. Without it, for all. */
  reads?: Key;
  /** It is there when one of these is on. */
  needs?: ("fsc" | ModuleName)[];
}

const PAGES: Page[] = [
  { path: "", title: "Overview", View: Overview },
  { path: "contracts", title: "Access and Contracts", View: Accesses, needs: ["fsc"] },
  { path: "directory", title: "Directory", View: Directory, needs: ["fsc"] },
  { path: "services", title: "Services and links", View: Services, needs: ["fsc"] },
  { path: "traffic", title: "Traffic", View: Traffic, needs: ["fsc"] },
  { path: "log", title: "Transaction log", View: Log, needs: ["fsc"] },
  { path: "audit", title: "Audit trail", View: Audit },
  ...Object.entries(MODULES).map(([module, page]) => ({ ...page, needs: [module as ModuleName] })),
  { path: "users", title: "Users", View: Users, reads: "GET /users", needs: ["eduid", "futoin"] },
  { path: "blocks", title: "Blocks", View: Blocks, reads: "GET /blocks", needs: ["ocen", "eduid", "futoin"] },
];

export function pagesFor(session: Session): Page[] {
  const { fsc, modules } = session.peer;
  const isOn = (part: "fsc" | ModuleName): boolean => (part === "fsc" ? fsc !== undefined : modules.includes(part));
  return PAGES.filter(({ needs, reads }) => (needs?.some(isOn) ?? true) && (!reads || may(session, reads)));
}
