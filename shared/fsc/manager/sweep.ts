import { unixNow } from "../../platform/time/time.ts";
import { allFinished } from "../../platform/time/work.ts";
import { isOpen, nextPull } from "../contract/record.ts";
import { deliverUntil } from "./deliver.ts";
import type { SigningContext } from "./manager.ts";
import { pull } from "./pull.ts";
import { signAgain } from "./sign-again.ts";

const MAX_DELIVERING = 500;
const MAX_PULLING = 100;

/** Takes up the Contracts with work due before `until`. They run side by side, so that no Peer holds up another. */
export async function sweep(context: SigningContext, until: number, stop?: AbortSignal): Promise<void> {
  const { contracts } = context.peer;
  const due = await Promise.all([
    contracts.withDeliveriesDue(until, MAX_DELIVERING),
    contracts.withPullDue(Date.now(), MAX_PULLING),
  ]);
  await allFinished(
    [...new Set(due.flat())].flatMap((iv) => [
      deliverUntil(context, iv, until, stop),
      pullIfDue(context, iv, until, stop),
    ]),
  );
}

async function pullIfDue(context: SigningContext, iv: string, until: number, stop?: AbortSignal): Promise<void> {
  let isOurs = false;
  const record = await context.peer.contracts.update(iv, (current) => {
    isOurs = false;
    if (!current?.pull || current.pull.dueAt > Date.now()) return undefined;
    isOurs = isOpen(current, unixNow()) || current.deliveries.length > 0;
    return { ...current, pull: isOurs ? nextPull(current.pull.count + 1, Date.now()) : undefined };
  });
  if (!record || !isOurs) return;
  await pull(context, record);
  // A function that had not heard of a new certificate yet may have signed after the others were gone through.
  await signAgain(context, record);
  if (Date.now() < until) await deliverUntil(context, iv, Date.now(), stop);
}
