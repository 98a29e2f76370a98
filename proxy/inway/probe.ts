import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { ProbeResult } from "../../shared/fsc/calls/probe.ts";
import type { Upstream } from "../../shared/fsc/calls/upstream.ts";
import { isFunction } from "../../shared/fsc/store/records.ts";
import { describeFailure } from "../../shared/platform/http/connection-failure.ts";
import { timedOut } from "../../shared/platform/http/sockets.ts";
import type { Route } from "../call/route.ts";
import { type AwsServices, describeInvokeFailure } from "./aws-services.ts";
import { answer } from "./buffered.ts";
import { connectTo } from "./service-route.ts";

/** How long to wait for a TLS alert. A TLS 1.3 server rejects our certificate only after the handshake completes. */
const ALERT_TIME = 250;

/** The connect timeout of a probe. It is well below the time that `peerway doctor` waits for the Inway. */
const PROBE_TIME = 5000;

/** A route that reports whether the Inway can reach a Service, without sending the Service a request. */
export async function probeRoute(upstream: Upstream | undefined, aws: AwsServices): Promise<Route> {
  const body = Buffer.from(
    JSON.stringify(upstream ? await probe(upstream, aws) : { problem: "this Inway does not offer it" }),
  );
  const headers = ["Content-Type", "application/json", "Content-Length", String(body.length)];
  return {
    transport: { dispatch: (_request, handler) => answer(handler, 200, headers, body) },
    target: "/",
    headers: [],
    idleGrace: 0,
    explain: (failure) => failure,
    isStillValid: async () => true,
    onResponse: () => true,
  };
}

async function probe(upstream: Upstream, aws: AwsServices): Promise<ProbeResult> {
  if (isFunction(upstream.service))
    return aws.check(upstream).then(
      () => ({}),
      (error) => ({ problem: describeInvokeFailure(error) }),
    );
  try {
    const connecting = connectTo(upstream, { ALPNProtocols: [upstream.isHttp2 ? "h2" : "http/1.1"] });
    const socket = await Promise.race([connecting, sleep(PROBE_TIME, undefined, { ref: false })]);
    if (!socket) {
      connecting.then(
        (late) => late.destroy(),
        () => undefined,
      );
      throw timedOut();
    }
    if ("encrypted" in socket)
      await once(socket.resume(), "close", { signal: AbortSignal.timeout(ALERT_TIME) }).catch(() => undefined);
    const { errored } = socket;
    socket.destroy();
    if (errored) throw errored;
    return {};
  } catch (error) {
    const problem = describeFailure(error);
    return { problem, isOfCertificate: /its certificate|our certificate/.test(problem) };
  }
}
