import { Accounts } from "../platform/accounts/accounts.ts";
import type { SecondFactors } from "../platform/accounts/second-factor.ts";
import type { Defence } from "../platform/defence/defence.ts";
import type { GuardedFetcher } from "../platform/http/guarded-fetcher.ts";
import type { Sealer } from "../platform/keys/sealer.ts";
import type { Table } from "../platform/table/table.ts";
import { Events } from "./events.ts";
import { MasterSecrets } from "./master-secrets.ts";
import { AccessControl } from "./people/access.ts";
import { Sessions } from "./people/sessions.ts";
import { Principals } from "./principals.ts";
import { type FutoInSettings, SetupStore } from "./settings.ts";
import { StatelessSecrets } from "./stateless-secrets.ts";

interface Dependencies {
  /** The URL of the AuthService's endpoint. */
  base: string;
  settings: FutoInSettings;
  table: Table;
  sealer: Sealer;
  defence: Defence;
  fetcher: GuardedFetcher;
  secondFactors: SecondFactors;
}

/** An FTN8 AuthService: its rules and its records. */
export interface AuthService extends Dependencies {
  setups: SetupStore;
  principals: Principals;
  masters: MasterSecrets;
  stateless: StatelessSecrets;
  events: Events;
  sessions: Sessions;
  access: AccessControl;
}

export function createAuthService(dependencies: Dependencies): AuthService {
  const { table, sealer, settings } = dependencies;
  const events = new Events(table);
  return {
    ...dependencies,
    events,
    sessions: new Sessions(table, sealer, events),
    access: new AccessControl(table, settings.id),
    setups: new SetupStore(table, settings),
    principals: new Principals(table, new Accounts(table), settings.id),
    masters: new MasterSecrets(table, sealer, events, settings),
    stateless: new StatelessSecrets(table, sealer, events),
  };
}
