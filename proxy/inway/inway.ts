import type { Socket } from "node:net";
import { createServer, type TLSSocket } from "node:tls";
import { createPeer } from "../../functions/fsc/peer.ts";
import { underBasePath } from "../../shared/fsc/calls/base-path.ts";
import { type Admission, InwayGuard } from "../../shared/fsc/calls/inway.ts";
import { PROBE_PATH } from "../../shared/fsc/calls/probe.ts";
import { ServiceLimits } from "../../shared/fsc/calls/service-limits.ts";
import { TABLE_TIMEOUT, TableWatcher } from "../../shared/fsc/calls/table-cache.ts";
import { assertAllowed } from "../../shared/fsc/calls/upstream.ts";
import { refusingCertificates } from "../../shared/fsc/errors.ts";
import { isTransactionId, requiredTransactionId } from "../../shared/fsc/log/record.ts";
import { policyServerFor } from "../../shared/fsc/policy/server.ts";
import { isFunction } from "../../shared/fsc/store/records.ts";
import { Vaults } from "../../shared/fsc/store/vaults.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import { TlsSecret } from "../../shared/platform/keys/tls-secret.ts";
import { certificateThumbprint } from "../../shared/platform/pki/certificate.ts";
import { unixNow } from "../../shared/platform/time/time.ts";
import type { Decide, PendingCall } from "../call/route.ts";
import { PROXY_TLS_OPTIONS, serveAsProxy } from "../downstream/server.ts";
import { transactionLogOf } from "../log/transaction-log.ts";
import { BUDGETS, Buffers } from "../message/buffers.ts";
import { hasReferences, translateReferences } from "../message/request-references.ts";
import { watchCredentials } from "../serving/credentials.ts";
import { guardHandshakes } from "../serving/handshakes.ts";
import type { Endpoint, Running } from "../serving/listener.ts";
import { mutualTlsOptions, renewTicketKeys } from "../serving/mutual-tls.ts";
import { askPolicy } from "../serving/policy.ts";
import { Pool } from "../upstream/pool.ts";
import type { Transport } from "../upstream/transport.ts";
import { AwsServices } from "./aws-services.ts";
import { probeRoute } from "./probe.ts";
import { assertTakesWebSockets, conceal, destinationOf, explain, headersFor, nextHopOf } from "./service-route.ts";

/** Starts the Inway: mTLS from other Peers' Outways in, plain calls to our Services out. */
export async function startInway(environment: Environment, endpoint: Endpoint): Promise<Running> {
  const peer = createPeer(environment, "inway", { tableTimeout: TABLE_TIMEOUT });
  const { transactionIds, maxOpenCalls } = peer.settings;
  const log = transactionLogOf(peer, "DIRECTION_INCOMING");
  const vaults = new Vaults(environment, peer.table);
  const watcher = new TableWatcher(peer);
  const guard = new InwayGuard(peer, vaults, watcher);
  const policy = policyServerFor(peer, "inway", vaults);
  const limits = new ServiceLimits();
  const pool = new Pool(maxOpenCalls);
  const aws = new AwsServices(environment);
  const buffers = { requests: new Buffers(BUDGETS.requests), replies: new Buffers(BUDGETS.replies) };
  const callers = new WeakMap<Socket, Promise<{ peerId: string; thumbprint: string }>>();

  // The certificate check is cached per connection, so concurrent streams share one check.
  const admitClient = (socket: Socket): Promise<{ peerId: string; thumbprint: string }> => {
    const admitted = refusingCertificates(() => peer.members.admitConnection(socket as TLSSocket));
    const caller = admitted.then(({ peerId, certificate }) => ({
      peerId,
      thumbprint: certificateThumbprint(certificate),
    }));
    callers.set(socket, caller);
    admitted.catch(() => callers.delete(socket));
    return caller;
  };

  const transportFor = (call: PendingCall, admission: Admission): Transport => {
    const { claims, upstream } = admission;
    const holder = { call, peerId: claims.sub, buffers };
    if (isFunction(upstream.service)) return aws.invoking(holder, upstream);
    const originPool = pool.to(claims.gth, destinationOf(admission));
    return upstream.service.sigv4 ? aws.signing(holder, upstream, originPool) : originPool;
  };

  const decide: Decide = async (call, requested) => {
    const { exchange, about } = call;
    const { socket, headers, method } = exchange;
    const authorization = headers["fsc-authorization"] as string;
    const transactionId = headers["fsc-transaction-id"];
    if (transactionId && isTransactionId(transactionId)) exchange.transactionId = transactionId;
    const caller = await (callers.get(socket) ?? admitClient(socket));
    about.peerId = caller.peerId;
    if (authorization === undefined && caller.peerId === peer.id && requested.startsWith(PROBE_PATH)) {
      const upstream = await guard.upstreamNamed(requested.slice(PROBE_PATH.length));
      call.waitsFor = "others";
      return probeRoute(upstream, aws);
    }
    const admission = await guard.admit(authorization, caller.thumbprint, unixNow());
    const { claims, upstream } = admission;
    const { service, dropped } = upstream;
    about.service = claims.svc;
    assertAllowed(upstream, method, requested);
    if (exchange.isWebSocket) assertTakesWebSockets(admission);
    const target = underBasePath(upstream, requested);
    if (service.rate || service.maxCalls) call.hold(limits.admit(service, claims.sub, performance.now()));
    call.reserve(claims.gth, claims.sub);
    if (policy) await askPolicy(policy, call, { parties: claims, target: requested }, dropped);
    if (hasReferences(headers)) translateReferences(exchange, nextHopOf(upstream, method));
    call.waitsFor = "log";
    if (log) await log.write(requiredTransactionId(transactionId, transactionIds), claims);
    return {
      transport: transportFor(call, admission),
      target,
      headers: headersFor(admission, authorization),
      dropped,
      timeout: service.timeout && service.timeout * 1000,
      idleGrace: 0,
      isStillValid: () => guard.isStillValid(claims, method, requested),
      explain: (failure) => explain(admission, failure),
      onResponse: (status, received) => conceal(admission, target, status, received),
    };
  };

  const server = guardHandshakes(createServer({ ...mutualTlsOptions(peer.group), ...PROXY_TLS_OPTIONS }), peer);
  renewTicketKeys(server);
  const listener = await serveAsProxy(server, endpoint, {
    domain: "ERROR_DOMAIN_INWAY",
    peer,
    decide,
    loads: watcher,
  });
  const watch = await watchCredentials(environment, new TlsSecret(environment, "inway"), peer.log, (credentials) =>
    server.setSecureContext(peer.group.tlsOptions(credentials)),
  );
  return {
    async close(grace): Promise<void> {
      await Promise.all([watch.close(), listener.close(grace)]);
      for (const each of [pool, aws, policy, log]) each?.close();
    },
  };
}
