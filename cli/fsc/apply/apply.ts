import { dirname } from "node:path";
import { type Change, type DeclaredLink, Planner, type Present } from "../../../shared/fsc/access/plan.ts";
import { planned, type Step, takeSteps } from "../../../shared/fsc/access/reconcile.ts";
import { checkedPublicUrl } from "../../../shared/fsc/calls/public-url.ts";
import { digestOf } from "../../../shared/fsc/contract/contract.ts";
import type { AccessView } from "../../../shared/fsc/operator/accesses.ts";
import { assertName } from "../../../shared/fsc/operator/names.ts";
import { propertiesOf } from "../../../shared/fsc/operator/proposals.ts";
import { readTextFile } from "../../../shared/platform/input/files.ts";
import { parseJsonWithComments } from "../../../shared/platform/input/json.ts";
import { Conflict } from "../../../shared/platform/input/refusal.ts";
import { parseWith } from "../../../shared/platform/input/schema.ts";
import { unixNow } from "../../../shared/platform/time/time.ts";
import type { Outcome } from "../../action.ts";
import type { Admin } from "../../admin.ts";
import { table } from "../../output.ts";
import { named } from "../peer-names.ts";
import { forFlag } from "../secrets.ts";
import { applySchema, type WantedLink } from "./schema.ts";
import { assertWellFormed, type ServiceChange, type ServiceChoices, serviceSteps } from "./services.ts";

export interface ApplyOptions extends Omit<ServiceChoices, "folder"> {
  /** As `plan`, and exit with {@link DRIFT} if there is a step. */
  check?: boolean;
}

const DRIFT = 2;

/** Makes a peer match a file. A mistake in the file's own text stops it before the first step. Nothing else does. */
export async function apply(admin: Admin, file: string, options: ApplyOptions): Promise<Outcome> {
  const { services, links } = parseWith(applySchema, parseJsonWithComments(readTextFile(file), file), file);
  for (const [name, entry] of Object.entries(services ?? {})) {
    await forFlag(`${file}: services.${name}`, () => assertWellFormed(name, entry));
  }
  for (const [name, entry] of Object.entries(links ?? {})) {
    await forFlag(`${file}: links.${name}`, () => {
      assertName(name);
      if (entry.publicUrl !== undefined) entry.publicUrl = checkedPublicUrl(entry.publicUrl);
    });
  }

  const choices = { ...options, plan: options.plan || options.check, folder: dirname(file) };
  const present = await presentOf(admin);
  const planner = new Planner(present);
  const steps = [
    ...(services ? await serviceSteps(admin, present, planner, services, choices) : []),
    ...(links ? await withClients(admin, present, await planner.linkSteps(declaredLinks(links), !!choices.prune)) : []),
  ];
  const json = choices.plan ? planned(steps) : await takeSteps(steps, (change) => take(admin, change));
  if (options.check && json.length > 0) process.exitCode = DRIFT;
  else if (json.some(({ outcome }) => outcome === "failed" || (outcome === "ended" && !choices.plan)))
    process.exitCode = 1;
  return named(admin, json, ({ full, within }) =>
    table(
      json,
      {
        STEP: ({ action }) => action,
        OF: ({ kind, name }) => `${kind} ${name}`,
        // A Peer ID that is not all digits cannot be told from the words around it, unless it is the step's own.
        WHAT: ({ detail, peerId }) =>
          peerId && /\D/.test(peerId) ? within(detail).replace(`Peer ${peerId}`, () => full(peerId)) : within(detail),
        OUTCOME: ({ outcome, error }) => (error ? `${outcome}: ${within(error)}` : outcome),
      },
      "There is nothing to do.",
    ),
  );
}

async function presentOf(admin: Admin): Promise<Present & { accesses: AccessView[] }> {
  const { fsc } = await admin.request("GET /peer");
  if (!fsc) throw new Conflict("This deployment has FSC off, so it has no Services or links.");
  const [accesses, links] = await Promise.all([admin.list("GET /accesses"), admin.list("GET /links")]);
  const listedOf: Present["listedOf"] = (peerId) => admin.request("GET /peers/{id}/services", { path: [peerId] });
  return { peerId: fsc.peerId, directories: fsc.directories, accesses, links, listedOf, now: unixNow() };
}

function declaredLinks(wanted: Record<string, WantedLink>): Map<string, DeclaredLink> {
  return new Map(
    Object.entries(wanted).map(([name, { peer: peerId, ...entry }]) => [
      name,
      { ...entry, peerId, properties: propertiesOf("connection", entry) },
    ]),
  );
}

/** Has a step that sends a link somewhere else name the clients whose keys go along. */
async function withClients(admin: Admin, { links }: Present, steps: Step<Change>[]): Promise<Step<Change>[]> {
  const held = new Set(links.map(({ name }) => name));
  const isChange = ({ action, name }: Step): boolean => action === "link" && held.has(name);
  const clients = steps.some(isChange) ? await admin.list("GET /clients") : [];
  return steps.map((step) => {
    const names = isChange(step) ? clients.filter((client) => client.links.includes(step.name)) : [];
    const detail = `${step.detail}, also for the keys of ${names.map(({ name }) => name).join(", ")}`;
    return names.length > 0 ? { ...step, detail } : step;
  });
}

/** Answers with why the Peer that a proposal is for has yet to receive it, if that is so. */
async function take(admin: Admin, change: Change | ServiceChange): Promise<string | undefined> {
  if ("propose" in change) {
    const { access, properties, days, version, outway } = change.propose;
    const { service, peerId, serviceDelegator, delegator, directory } = access;
    const terms = { properties, days, version, unattended: true };
    const { undelivered } = directory
      ? await admin.request("POST /services/{name}/publications", {
          path: [service],
          body: { directory, onBehalfOf: serviceDelegator, ...terms },
        })
      : await admin.request("POST /connections", {
          body: {
            peerId,
            service,
            serviceDelegator: serviceDelegator ?? false,
            onBehalfOf: delegator,
            outway,
            ...terms,
          },
        });
    return undelivered.find((duty) => duty.peerId === (directory ?? peerId))?.lastError;
  }
  if ("setLink" in change) await admin.request("PUT /links/{name}", { path: [change.setLink], body: change.to });
  else if ("removeLink" in change) await admin.request("DELETE /links/{name}", { path: [change.removeLink] });
  else if ("setService" in change)
    await admin.request("PUT /services/{name}", { path: [change.setService], body: change.to });
  else if ("removeService" in change) await admin.request("DELETE /services/{name}", { path: [change.removeService] });
  else
    await admin.request("DELETE /services/{name}/publications/{hash}", {
      path: [change.service, digestOf(change.withdraw)],
    });
  return undefined;
}
