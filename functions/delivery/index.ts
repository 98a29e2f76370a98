import middy from "@middy/core";
import type { Context } from "aws-lambda";
import { announce } from "../../shared/fsc/manager/announce.ts";
import { deliverUntil, ROUND_TIME, sweep } from "../../shared/fsc/manager/deliver.ts";
import type { Environment } from "../../shared/platform/environment.ts";
import type { Invocation } from "../../shared/platform/http/handler.ts";
import { unixNow } from "../../shared/platform/time.ts";
import { createCourier, type Nudge } from "../manager.ts";

/** A nudge, or the schedule's event, which has no `iv`. */
export type DeliveryEvent = Partial<Nudge>;

export type DeliveryHandler = (event: DeliveryEvent, context: Invocation) => Promise<void>;

/** The schedule's period. A run sees to every attempt that falls due before the next run. */
export const SCHEDULE_SECONDS = 60;

/** Room for a whole period, and for the round of attempts that starts at its end. */
export const TIMEOUT_SECONDS = 100;

/** `stop` ends the waiting between attempts, for a host that is shutting down. */
export function createHandler(environment: Environment, stop?: AbortSignal): DeliveryHandler {
  const courier = createCourier(environment, "delivery");
  const handler = middy<DeliveryEvent, void>({ timeoutEarlyInMillis: 0 })
    .onError(({ error }) => courier.peer.log.error("Failed", { error }))
    .handler(async ({ iv }, context) => {
      const until = Date.now() + Math.min(SCHEDULE_SECONDS * 1000, context.getRemainingTimeInMillis() - 2 * ROUND_TIME);
      if (iv) return deliverUntil(courier, iv, until, stop);
      // Each chore runs to its end even if another fails.
      const results = await Promise.allSettled([announce(courier, unixNow()), sweep(courier, until, stop)]);
      const failure = results.find((result) => result.status === "rejected");
      if (failure) throw failure.reason;
    });
  return (event, context) => handler(event, context as Context);
}
