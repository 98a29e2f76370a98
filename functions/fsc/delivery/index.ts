import middy from "@middy/core";
import type { Context } from "aws-lambda";
import { autoRenew } from "../../../shared/fsc/access/auto-renew.ts";
import { bindLinks } from "../../../shared/fsc/access/binding.ts";
import type { LocalPeer } from "../../../shared/fsc/local-peer.ts";
import { announce } from "../../../shared/fsc/manager/announce.ts";
import { deliverUntil, ROUND_TIME } from "../../../shared/fsc/manager/deliver.ts";
import { keepHouse } from "../../../shared/fsc/manager/housekeeping.ts";
import { announceMove } from "../../../shared/fsc/manager/moved.ts";
import { signAllAgain } from "../../../shared/fsc/manager/sign-again.ts";
import { sweep } from "../../../shared/fsc/manager/sweep.ts";
import type { ContractMetric } from "../../../shared/fsc/metrics.ts";
import { survey } from "../../../shared/fsc/operator/survey.ts";
import type { Environment } from "../../../shared/platform/aws/environment.ts";
import type { Invocation } from "../../../shared/platform/http/handler.ts";
import { authorityEnds } from "../../../shared/platform/pki/authorities.ts";
import { crlHealth, refreshCrls } from "../../../shared/platform/revocation/refresh.ts";
import { unixNow } from "../../../shared/platform/time/time.ts";
import { allFinished } from "../../../shared/platform/time/work.ts";
import type { Host } from "../../runtime/module.ts";
import { readSettings } from "../../runtime/settings.ts";
import { createSigningContext } from "../manager.ts";
import { type DeliveryEvent, SCHEDULE_SECONDS } from "./schedule.ts";

export type DeliveryHandler = (event: DeliveryEvent, context: Invocation) => Promise<void>;

/** `stop` ends the waiting between attempts, for a host that is shutting down. */
export function createHandler(environment: Environment, { stop }: Pick<Host, "stop"> = {}): DeliveryHandler {
  const signing = createSigningContext(environment, "delivery");
  const { peer } = signing;
  const { retention } = readSettings(environment);
  const handler = middy<DeliveryEvent, void>({ timeoutEarlyInMillis: 0 })
    .onError(({ error }) => peer.log.error("Failed", { error }))
    .handler(async (event, context) => {
      const until = Date.now() + Math.min(SCHEDULE_SECONDS * 1000, context.getRemainingTimeInMillis() - 2 * ROUND_TIME);
      if (event.iv) return deliverUntil(signing, event.iv, until, stop);
      if (event.survey) return allFinished([reportSurvey(peer), keepHouse(peer, retention?.contractDays, until)]);
      const now = unixNow();
      await allFinished([
        reportRun(peer),
        refreshCrls(peer, now),
        announce(signing, now),
        announceMove(signing, now),
        signAllAgain(signing, until),
        sweep(signing, until, stop),
        bindLinks(peer, now, until),
        // What this proposes is sent at once, and else by the next run's sweep.
        peer.accesses
          .index(until)
          .then((isDone) => (isDone ? autoRenew({ ...signing, nudge: async () => {} }, until) : undefined)),
      ]);
    });
  return (event, context) => handler(event, context as Context);
}

async function reportRun({ contracts, meter }: LocalPeer): Promise<void> {
  meter.add<ContractMetric>(
    "UndeliveredContracts",
    (await contracts.withDeliveriesDue(Number.MAX_SAFE_INTEGER, 100)).length,
  );
  meter.add("ScheduleRuns");
  meter.flush();
}

async function reportSurvey(peer: LocalPeer): Promise<void> {
  await peer.undecided.tidy(unixNow());
  const { undecided, expiring, certificates } = await survey(peer, unixNow());
  peer.meter.add<ContractMetric>("ContractsAwaitingDecision", undecided.length);
  peer.meter.add("StaleCrls", (await crlHealth(peer, unixNow())).filter(({ problem }) => problem).length);
  peer.meter.add<ContractMetric>("ContractsExpiring", expiring.length);
  const ending = [...certificates, ...authorityEnds(peer.group.trust, unixNow())];
  peer.meter.add("CertificateDaysLeft", Math.min(...ending.map(({ daysLeft = 0 }) => daysLeft)));
  peer.meter.flush();
}
