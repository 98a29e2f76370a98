import { setTimeout as sleep } from "node:timers/promises";
import { Refusal } from "../../platform/input/refusal.ts";
import { shorten } from "../../platform/input/text.ts";
import {
  type ContractRecord,
  type Delivery,
  findSignature,
  isEndedBySignature,
  signatureTypeOf,
} from "../contract/record.ts";
import type { ManagerRequest } from "./client.ts";
import type { ClientContext } from "./manager.ts";

/** How long one round of attempts may take, look-ups included. All times in this file are in milliseconds. */
export const ROUND_TIME = 15_000;

// While one run attempts a delivery, others leave it alone. If that run dies, the delivery falls due again.
const LEASE = ROUND_TIME + 5000;

// About an hour. The acceptance of an ended Contract only completes the record, and a Peer that will not take it could
// otherwise leave us any number of them.
const MAX_MOOT_ATTEMPTS = 20;

export interface Attempt {
  delivery: Delivery;
  /** Absent when the Peer took the signature. */
  error?: unknown;
}

/** The pause after a number of failed attempts: 1 s, doubling up to 300 s. */
export function backoff(attempts: number): number {
  return Math.min(1000 * 2 ** (attempts - 1), 300_000);
}

/** Makes one attempt at each delivery of a Contract that is due, to all Peers at once, and records how each went. */
export async function deliverDue(
  context: ClientContext,
  iv: string,
): Promise<{ record: ContractRecord | undefined; attempts: Attempt[] }> {
  let claimed: Delivery[] = [];
  let record = await context.peer.contracts.update(iv, (current) => {
    const now = Date.now();
    claimed = [];
    if (!current?.deliveries.some(({ dueAt }) => dueAt <= now)) return undefined;
    if (now >= current.contract.notAfter * 1000) return { ...current, deliveries: [] };
    const isMoot = ({ action, attempts }: Delivery): boolean =>
      attempts >= MAX_MOOT_ATTEMPTS && signatureTypeOf(action) === "accept" && isEndedBySignature(current);
    const deliveries = current.deliveries
      .filter((delivery) => !isMoot(delivery))
      .map((delivery) =>
        delivery.dueAt <= now ? { ...delivery, attempts: delivery.attempts + 1, dueAt: now + LEASE } : delivery,
      );
    claimed = deliveries.filter((delivery) => !current.deliveries.includes(delivery));
    return { ...current, deliveries };
  });
  if (!record || claimed.length === 0) return { record, attempts: [] };

  const signed = record;
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(new DOMException("Timed out", "TimeoutError")), ROUND_TIME);
  const peers = [...new Set(claimed.map(({ peerId }) => peerId))];
  const dutiesTo = (peerId: string): Delivery[] => claimed.filter((delivery) => delivery.peerId === peerId);
  const attempts = (
    await Promise.all(peers.map((peerId) => attemptInTurn(context, signed, dutiesTo(peerId), deadline.signal)))
  ).flat();
  clearTimeout(timer);

  record = await context.peer.contracts.update(iv, (current) => current && settled(current, attempts, Date.now()));
  return { record, attempts };
}

/** Keeps attempting a Contract's deliveries for as long as the next one falls due before `until`. */
export async function deliverUntil(
  context: ClientContext,
  iv: string,
  until: number,
  stop?: AbortSignal,
): Promise<void> {
  while (!stop?.aborted) {
    const { record } = await deliverDue(context, iv);
    const next = Math.min(...(record?.deliveries ?? []).map(({ dueAt }) => dueAt));
    if (Math.max(next, Date.now()) > until) return;
    await sleep(Math.max(next - Date.now(), 0), undefined, { signal: stop }).catch(() => undefined);
  }
}

// A signature that ends the Contract goes first, so that it is never valid in between.
async function attemptInTurn(
  context: ClientContext,
  record: ContractRecord,
  deliveries: Delivery[],
  signal: AbortSignal,
): Promise<Attempt[]> {
  const accepts = ({ action }: Delivery): number => Number(signatureTypeOf(action) === "accept");
  const attempts: Attempt[] = [];
  for (const delivery of deliveries.toSorted((one, other) => accepts(one) - accepts(other))) {
    const about = { contract: record.contract.hash, to: delivery.peerId, action: delivery.action };
    try {
      await send(context, record, delivery, signal);
      context.peer.log.info("Delivered a signature", about);
      attempts.push({ delivery });
    } catch (error) {
      const why = error instanceof Refusal ? { reason: error.message } : { error };
      context.peer.log.warn("Could not deliver a signature", { ...about, attempts: delivery.attempts, ...why });
      attempts.push({ delivery, error });
    }
  }
  return attempts;
}

async function send(
  context: ClientContext,
  record: ContractRecord,
  delivery: Delivery,
  signal: AbortSignal,
): Promise<void> {
  const { peer, client } = context;
  const { contract } = record;
  const { action, peerId } = delivery;
  const request: ManagerRequest = {
    ...(action === "submit"
      ? { method: "POST", path: "/contracts" }
      : { method: "PUT", path: `/contracts/${contract.hash}/${action}` }),
    headers: { "content-type": "application/json" },
    body: JSON.stringify({
      [contract.version === "1.1" ? "contract_content" : "content"]: contract.content,
      signature: findSignature(record, signatureTypeOf(action), peer.id)?.jws,
    }),
    signal,
  };
  await client.at(
    peerId,
    async (manager, found) => {
      await client.send(manager, request);
      if (found) await peer.remember(found);
    },
    signal,
  );
}

function settled(record: ContractRecord, attempts: Attempt[], now: number): ContractRecord {
  const deliveries = record.deliveries.flatMap((delivery) => {
    // The lease is compared too: another run may have taken the delivery over, or a new signature replaced it.
    const attempt = attempts.find(
      ({ delivery: { peerId, action, dueAt } }) =>
        peerId === delivery.peerId && action === delivery.action && dueAt === delivery.dueAt,
    );
    if (!attempt) return [delivery];
    if (!("error" in attempt)) return [];
    return [{ ...delivery, dueAt: now + backoff(delivery.attempts), lastError: summary(attempt.error) }];
  });
  return { ...record, deliveries };
}

// ASCII and short, because the room for it in the Contract's item is fixed.
function summary(error: unknown): string {
  const message = error instanceof Refusal ? error.message : "Internal error: see the log.";
  return shorten(message.replace(/[^\x20-\x7e]/g, "?"), 400);
}
