import type * as z from "zod";
import type { Operation } from "./operation.ts";
import type { Permissions } from "./permissions.ts";
import type { Settings } from "./settings.ts";

/** The APIs: `peers` is behind mTLS, `admin` behind IAM, and `public` is open to all. */
export type Domain = "peers" | "admin" | "public";

export interface Schedule {
  /** Part of its rule's logical ID, by default `Schedule`. A function's schedules need different names. */
  name?: string;
  everyMinutes: number;
  /** What the handler gets as its event. */
  event?: object;
}

/** What a function's `createHandler` gets, after the environment, from the program that runs it. */
export interface Host {
  /** Aborts when that program shuts down. */
  stop?: AbortSignal;
  /** The route keys that this deployment has on an API, over all modules. */
  routesOf: (domain: Domain, settings: Settings) => Promise<string[]>;
}

/** Just inside API Gateway's 30 s, so that the caller gets the function's own error. */
const API_TIMEOUT_SECONDS = 29;

/** One Lambda function. Its name, which is its key in the module, is part of its logical ID and may never change. */
export interface FunctionDeclaration {
  /** Where its `index.ts` is, under `functions/`. */
  folder: string;
  /** Absent on a function that no API calls. */
  domain?: Domain;
  /** Route keys, as API Gateway writes them. */
  routes?: readonly string[];
  /** An admin function has these in place of `routes`, under the same keys. */
  operations?: Record<string, Operation>;
  /** When it runs by itself. A local peer also runs the first of these as it starts. */
  schedules?: readonly Schedule[];
  /** How long a run may take. By default, as long as API Gateway waits. */
  timeoutSeconds?: number;
  /** Functions with the `nudge` permission invoke it. Lambda never retries it, and drops an event that is this old. */
  nudged?: { maxEventAgeSeconds: number };
  /** Its handler needs {@link Host.routesOf}. That puts the declarations of all modules in its bundle. */
  needsRoutes?: boolean;
  /** The programs that it serves, which lie in the folder that `PEERWAY_FILES` names. */
  files?: readonly ("console.js" | "console.css")[];
  /** Whether a deployment has it, once its module is on. */
  when?: (settings: Settings) => boolean;
  permissions: Permissions;
}

/** A part of a deployment. The construct, the gateway, the OpenAPI file and the console are built from these. */
export interface Module {
  /** Its member of the configuration, and its tag in the OpenAPI file. */
  name: string;
  /** Whether a deployment has it. Without this, it is on when its part of the configuration is there. */
  isOn?: (settings: Settings) => boolean;
  /** The schema of its part of the configuration. */
  configuration?: z.ZodType;
  /** Turns what that schema has parsed into its settings, where that takes more than the schema knows. */
  settle?: (own: never, context: ConfigurationContext) => object;
  /** If its callers have the Group's certificates: what to call it, and the field with the address that they call. */
  servesGroup?: { title: string; field: string; address: (settings: Settings) => string | undefined };
  /** Its own signing keys in KMS. `names` gives them oldest first. */
  ring?: { spec: "RSA_2048" | "ECC_NIST_P256"; names: (settings: Settings) => string[] };
  /** Whether it stores secrets that it has to be able to read again. */
  sealsSecrets?: boolean;
  /** The permissions that it needs to update its own records when the operator changes or removes an account. */
  accounts?: { changed?: Permissions; removed?: Permissions };
  functions: Record<string, FunctionDeclaration>;
}

/** What a module's part of the configuration may depend on. */
export interface ConfigurationContext {
  /** Has the configuration refused, once all of it has been looked at. Until then, the result stands in for the value. */
  refuse: (field: string, problem: string) => string;
  /** Checks an https address against the Group's ports. */
  groupAddress: (field: string, text: string) => string;
  /** The certificates in a file that the configuration names, as PEM. */
  certificates: (field: string, file: string) => string;
  /** As they were written. */
  publicAddress?: string;
  managerAddress?: string;
  /** A task's memory, in MiB. */
  taskMemory: number;
}

export type RouteOf<Declaration extends { routes: readonly string[] }> = Declaration["routes"][number];

export function isOn(module: Module, settings: Settings): boolean {
  return module.isOn?.(settings) ?? settings[module.name as keyof Settings] !== undefined;
}

/** A declaration with its defaults filled in. */
export type FunctionEntry = FunctionDeclaration &
  Required<Pick<FunctionDeclaration, "routes" | "when" | "schedules" | "timeoutSeconds">>;

export function functionsIn(module: Module): [name: string, FunctionEntry][] {
  return Object.entries(module.functions).map(([name, declaration]) => [
    name,
    {
      schedules: [],
      timeoutSeconds: API_TIMEOUT_SECONDS,
      ...declaration,
      routes: declaration.routes ?? Object.keys(declaration.operations ?? {}),
      when: (settings) => isOn(module, settings) && (declaration.when?.(settings) ?? true),
    },
  ]);
}

/** One type with the members of every type in a union. */
type Merged<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

export type FunctionsIn<Modules extends Module> = Merged<Modules["functions"]>;

export type OperationsIn<Modules extends Module> = Merged<
  Extract<FunctionsIn<Modules>[keyof FunctionsIn<Modules>], { operations: object }>["operations"]
>;
