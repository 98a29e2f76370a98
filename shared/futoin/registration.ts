import { sourcesOf } from "../platform/defence/sources.ts";
import { Unreachable } from "../platform/http/client.ts";
import { InvalidRequest, NotFound } from "../platform/input/refusal.ts";
import { quote } from "../platform/input/text.ts";
import { Collection } from "../platform/table/collection.ts";
import { formatTime, SECONDS_PER_DAY } from "../platform/time/time.ts";
import type { AuthService } from "./auth-service.ts";
import type { Call } from "./interfaces/define.ts";
import { ensureService } from "./operator.ts";
import { FutoInError } from "./protocol/errors.ts";
import { type ExchangeType, encryptorFor } from "./protocol/exchange.ts";
import { shortId } from "./protocol/types.ts";
import { consumeQuota } from "./quota.ts";

interface Application {
  global_id: string;
  type: ExchangeType;
  pubkey: string;
  port?: number | null;
}

interface Ticket extends Application {
  id: string;
  /** The local ID that its Service will have. */
  localId: string;
  state: "unproved" | "pending" | "approved" | "rejected";
  /** Unix seconds. */
  until: number;
  /**
   * The answer to `complete`. Anybody who reads the published ticket can ask for it, so it is kept for repeated calls,
   * and only the applicant can decrypt the secret in it.
   */
  outcome?: object;
}

export interface RegistrationView {
  ticket: string;
  global_id: string;
  state: Ticket["state"];
  until: string;
}

const PROOF_PATH = "/.well-known/futoin-registration";

const PROOF_SECONDS = 3600;
const APPROVAL_SECONDS = 7 * SECONDS_PER_DAY;
const COUNTED_SECONDS = 30 * SECONDS_PER_DAY;
const PROVED = "futoin#tickets";
// Anybody can make an unproved ticket, so those are kept apart from the operator's list.
const UNPROVED = "futoin#applications";

/** Section 2.3.2, automatic registration: the first step. */
export async function requestRegistration(
  application: Application,
  { auth, setup, sourceIp, now }: Call,
): Promise<object> {
  if (!setup.master_auto_reg) throw new FutoInError("Unauthorized", "Automatic registration is off.");
  // On a real host, any user could listen on another port.
  if (application.port && !auth.fetcher.isLocal) throw new InvalidRequest("port: the proof must be on port 443.");
  await auth.defence.assertNotBlocked({ sourceIp });
  encryptorFor(application.type, application.pubkey);
  await consumeQuota(auth.table, sourcesOf(sourceIp)?.address ?? "", "tickets for one address", now);
  const data: Ticket = {
    ...application,
    id: shortId(),
    localId: shortId(),
    state: "unproved",
    until: now + PROOF_SECONDS,
  };
  await auth.table.put({ pk: UNPROVED, sk: data.id, data, ttl: data.until });
  return { ticket: data.id, proof_url: proofUrl(data) };
}

/** The step that is repeated until the ticket is proved and approved. */
export async function completeRegistration(id: string, call: Call): Promise<object> {
  const { auth, setup, now } = call;
  if (!setup.master_auto_reg) throw new FutoInError("Unauthorized", "Automatic registration is off.");
  const held = await auth.table.get<Ticket>({ pk: PROVED, sk: id });
  const ticket = held && now < held.until ? held : await prove(id, call);
  if (ticket.state === "pending")
    throw new FutoInError("Pending", "The operator has yet to approve this registration.");
  if (ticket.state === "rejected") throw new FutoInError("Rejected", "This registration is rejected.");
  if (ticket.outcome) return ticket.outcome;

  const service = await ensureService(auth, ticket.global_id, false, now, ticket.localId);
  if (service.localId !== ticket.localId) throw new FutoInError("Rejected", "This global ID is taken.");
  // Two calls at once would each make a secret, and end the other's.
  if (!(await auth.table.claim({ pk: "futoin#completing", sk: id }, now + 60, now)))
    throw new FutoInError("Pending", "The secret is being made.");
  const { id: msid, secret } = await auth.masters.reset(service.localId, setup.key_bits, now);
  const esecret = encryptorFor(ticket.type, ticket.pubkey)(secret);
  const outcome = {
    local_id: service.localId,
    global_id: service.globalId,
    id: msid,
    esecret,
    auth_service_id: auth.settings.id,
  };
  await store(auth, { ...ticket, outcome });
  return outcome;
}

export async function listRegistrations({ table }: AuthService, now: number): Promise<RegistrationView[]> {
  const tickets = (await table.list<Ticket>(PROVED))
    .map(({ data }) => data)
    .filter(({ until, outcome }) => now < until && !outcome);
  return tickets.map(({ id, global_id, state, until }) => ({ ticket: id, global_id, state, until: formatTime(until) }));
}

export async function decideRegistration(
  auth: AuthService,
  id: string,
  state: "approved" | "rejected",
  now: number,
): Promise<RegistrationView> {
  const view = (await listRegistrations(auth, now)).find(({ ticket }) => ticket === id);
  const decided = await auth.table.update<Ticket>({ pk: PROVED, sk: id }, (held) =>
    view && held && !held.outcome ? { data: { ...held, state }, ttl: held.until } : undefined,
  );
  if (!view || decided?.outcome) throw new NotFound(`No registration with the ticket ${quote(id)} is open.`);
  return { ...view, state };
}

async function prove(id: string, { auth, setup, sourceIp, now }: Call): Promise<Ticket> {
  const { table, defence, fetcher, settings, principals } = auth;
  // A proof that fails counts against its source, or anybody could have us fetch from anywhere without end.
  const proved = await defence.attempt({ sourceIp }, async () => {
    const ticket = await table.get<Ticket>({ pk: UNPROVED, sk: id });
    if (!ticket || now >= ticket.until) return undefined;
    const reply = await fetcher
      .fetch(proofUrl(ticket))
      .catch((error) => (error instanceof Unreachable ? undefined : Promise.reject(error)));
    return reply?.status === 200 && reply.body.toString().split(/\s+/).includes(id) ? ticket : undefined;
  });
  if (!proved)
    throw new FutoInError("NotProved", "The ticket is unknown or over an hour old, or is not at its proof_url.");

  const { global_id: name } = proved;
  const isTaken = setup.domains.includes(name) || (await principals.named(name)) !== undefined;
  if (isTaken) throw new FutoInError("Rejected", "This global ID is taken.");
  await countAgainstDomain(auth, proved, now);
  const isApproved = settings.autoApprove.some((domain) => `.${name}`.endsWith(`.${domain}`));
  const data: Ticket = { ...proved, state: isApproved ? "approved" : "pending", until: now + APPROVAL_SECONDS };
  return (
    (await table.update<Ticket>({ pk: PROVED, sk: id }, (held) => (held ? undefined : { data, ttl: data.until }))) ??
    data
  );
}

/**
 * Counts a registration against its domain's quota. Only proved tickets count, so that nobody can use up another's
 * quota.
 */
async function countAgainstDomain(
  { table, settings }: AuthService,
  { id, global_id }: Ticket,
  now: number,
): Promise<void> {
  const domain = global_id.split(".").slice(-2).join(".");
  await new Collection<{ id: string; at: number }[]>(table, "futoin#domains").update(domain, (held = []) => {
    const others = held.filter((entry) => entry.id !== id && now - entry.at < COUNTED_SECONDS);
    if (others.length < settings.registrationsPerDomain) return [...others, { id, at: now }];
    throw new FutoInError(
      "DefenseRejected",
      `${domain} has had ${others.length} registrations in 30 days, which is the limit.`,
    );
  });
}

function store({ table }: AuthService, data: Ticket): Promise<void> {
  return table.put({ pk: PROVED, sk: data.id, data, ttl: data.until });
}

function proofUrl({ global_id, port }: Application): string {
  return `https://${global_id}${port ? `:${port}` : ""}${PROOF_PATH}`;
}
