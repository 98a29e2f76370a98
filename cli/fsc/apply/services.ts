import type { Body } from "../../../functions/admin-client.ts";
import type { ServiceView } from "../../../functions/fsc/admin/views.ts";
import type { Change, Planner, Present } from "../../../shared/fsc/access/plan.ts";
import type { Step } from "../../../shared/fsc/access/reconcile.ts";
import type { Protocol } from "../../../shared/fsc/contract/service.ts";
import type { AccessView } from "../../../shared/fsc/operator/accesses.ts";
import { checkService, differencesOf, type NewService } from "../../../shared/fsc/operator/new-service.ts";
import { propertiesOf } from "../../../shared/fsc/operator/proposals.ts";
import type { Service } from "../../../shared/fsc/store/records.ts";
import { groupBy } from "../../../shared/platform/input/lists.ts";
import { Refusal } from "../../../shared/platform/input/refusal.ts";
import { unixNow } from "../../../shared/platform/time/time.ts";
import type { Admin } from "../../admin.ts";
import { readCa, readSecrets } from "../secrets.ts";
import type { WantedService } from "./schema.ts";

export interface ServiceChoices {
  /** Where the files that it names are. */
  folder: string;
  prune?: boolean;
  plan?: boolean;
  passwordStdin?: boolean;
}

export type ServiceChange = { setService: string; to: Body<"PUT /services/{name}"> } | { removeService: string };

type AnyStep = Step<Change | ServiceChange>;

const MAX_CALLERS_NAMED = 10;

/** Refuses what is wrong with an entry whatever the files that it names may hold. */
export function assertWellFormed(name: string, entry: WantedService): void {
  checkService({ ...withoutFiles(entry), name }, "any", unixNow());
}

export async function serviceSteps(
  admin: Admin,
  { peerId, accesses }: Pick<Present, "peerId"> & { accesses: AccessView[] },
  planner: Planner,
  wanted: Record<string, WantedService>,
  choices: ServiceChoices,
): Promise<AnyStep[]> {
  const held = new Map((await admin.list("GET /services")).map((view) => [view.name, view]));
  const callers = groupBy(
    accesses.filter((access) => access.kind === "connection" && access.peerId === peerId && access.state !== "ended"),
    ({ service }) => service,
  );
  // Contracts follow a Service's name, also after it was removed.
  const withCallers = (name: string, detail: string, lead: string): string => {
    const peers = [...new Set(callers.get(name)?.map(({ caller }) => `Peer ${caller}`))];
    const more = peers.length > MAX_CALLERS_NAMED ? `, and ${peers.length - MAX_CALLERS_NAMED} more` : "";
    return peers.length > 0 ? `${detail}; ${lead} ${peers.slice(0, MAX_CALLERS_NAMED).join(", ")}${more}` : detail;
  };

  const steps: AnyStep[] = [];
  for (const [name, entry] of Object.entries(wanted)) {
    const view = held.get(name);
    const detail = view ? `at ${entry.url}` : withCallers(name, `at ${entry.url}`, "earlier Contracts open it to");
    const about: AnyStep = { action: view ? "change" : "add", kind: "service", name, detail };
    const offer = await offering(admin, about, entry, view, choices).catch((error: unknown) =>
      error instanceof Refusal ? [{ ...about, error: error.message }] : Promise.reject(error),
    );
    const declared = [entry.publish === true ? {} : entry.publish || []]
      .flat()
      .map((terms) => ({ ...terms, properties: propertiesOf("publication", terms) }));
    const publishing: AnyStep[] = planner.publicationSteps(name, protocolOf(entry), declared, choices.prune ?? false);
    // A Service that goes on as it was can still be published, unless the listing would name another protocol.
    if (view?.protocol !== protocolOf(entry))
      for (const step of publishing) step.after = [...offer, ...(step.after ?? [])];
    steps.push(...offer, ...publishing);
  }
  for (const { name, url } of choices.prune ? held.values() : []) {
    if (Object.hasOwn(wanted, name)) continue;
    const detail = withCallers(name, `at ${url}, with its publications`, "Contracts stay with");
    steps.push({ action: "remove", kind: "service", name, detail, change: { removeService: name } });
  }
  return steps;
}

async function offering(
  admin: Admin,
  about: AnyStep,
  entry: WantedService,
  view: ServiceView | undefined,
  { folder, passwordStdin, plan }: ServiceChoices,
): Promise<AnyStep[]> {
  const { name } = about;
  const { ca, clientCert, clientKey, secretHeaders = {} } = entry;
  const secretHeader = Object.entries(secretHeaders).map((pair) => pair.join("="));
  const body = {
    ...withoutFiles(entry),
    ca: ca === undefined ? undefined : await readCa(ca, folder),
    ...(await readSecrets({ clientCert, clientKey, secretHeader, passwordStdin }, folder)),
  };
  const { service, secrets } = checkService({ ...body, name }, "any", unixNow());
  const differences = view ? differencesOf(storedForm(view), service) : [];
  const isNew = !view || differences.length > 0;
  // Only the peer can compare secrets, and knows all that it would refuse. A plan without secrets needs only to read.
  if (isNew ? !plan : secrets) {
    const { isSame } = await admin.request("POST /services/{name}/comparisons", { path: [name], body });
    if (!isSame && !isNew) differences.push("secrets");
  }
  if (view && differences.length === 0) return [];
  const detail = view ? `its ${differences.join(", ")}` : about.detail;
  return [{ ...about, detail, change: { setService: name, to: { ...body, replace: true } } }];
}

function withoutFiles(entry: WantedService): Omit<NewService, "name"> {
  const {
    publish: _,
    http2: _http2,
    ca: _ca,
    clientCert: _cert,
    clientKey: _key,
    secretHeaders: _headers,
    ...plain
  } = entry;
  return { ...plain, protocol: protocolOf(entry) };
}

function protocolOf({ http2 }: WantedService): Protocol {
  return http2 ? "PROTOCOL_TCP_HTTP_2" : "PROTOCOL_TCP_HTTP_1.1";
}

function storedForm({ published: _, tokenData, ...rest }: ServiceView): Service {
  return { ...rest, tokenData: tokenData && JSON.stringify(tokenData) };
}
