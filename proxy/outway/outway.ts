import { createPeer } from "../../functions/fsc/peer.ts";
import { OVERRIDING_HEADERS } from "../../shared/fsc/calls/allow-list.ts";
import { assertOpens, ClientGuard } from "../../shared/fsc/calls/clients.ts";
import { OutwayRouter } from "../../shared/fsc/calls/router.ts";
import { TABLE_TIMEOUT, TableWatcher } from "../../shared/fsc/calls/table-cache.ts";
import { foldedName } from "../../shared/fsc/calls/upstream.ts";
import type { ConnectionGrant } from "../../shared/fsc/contract/contract.ts";
import { isTransactionId } from "../../shared/fsc/log/record.ts";
import type { PolicyInput } from "../../shared/fsc/policy/calls.ts";
import { policyServerFor } from "../../shared/fsc/policy/server.ts";
import { Vaults } from "../../shared/fsc/store/vaults.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import { PeerConnections } from "../../shared/platform/http/peer-connections.ts";
import { MissingCertificate } from "../../shared/platform/input/refusal.ts";
import { TlsSecret } from "../../shared/platform/keys/tls-secret.ts";
import { unixNow } from "../../shared/platform/time/time.ts";
import { uuidv7 } from "../../shared/platform/time/uuid.ts";
import type { Decide } from "../call/route.ts";
import { serveAsProxy } from "../downstream/server.ts";
import { transactionLogOf } from "../log/transaction-log.ts";
import { headerValue } from "../message/headers.ts";
import { rewriteReferences } from "../message/references.ts";
import { hasReferences, translateReferences } from "../message/request-references.ts";
import { watchCredentials } from "../serving/credentials.ts";
import type { Endpoint, Running } from "../serving/listener.ts";
import { askPolicy } from "../serving/policy.ts";
import { Pool } from "../upstream/pool.ts";
import { destinationOf, explain, nextHopOf } from "./inway-route.ts";
import { serverForClients } from "./listener.ts";
import { LinkRewriter } from "./rewrite/links.ts";

/** The router and connection pool of one Outway certificate. Both are replaced when the certificate changes. */
interface Identity {
  router: OutwayRouter;
  pool: Pool;
}

/** Extra milliseconds for an Inway with the same idle timeout as ours to report that its Service stalled. */
const IDLE_GRACE = 2000;

/** Starts the Outway: plain calls from our own clients in, mTLS to other Peers' Inways out. */
export async function startOutway(environment: Environment, endpoint: Endpoint): Promise<Running> {
  const peer = createPeer(environment, "outway", { tableTimeout: TABLE_TIMEOUT });
  const { transactionIds, maxOpenCalls } = peer.settings;
  const log = transactionLogOf(peer, "DIRECTION_OUTGOING");
  const vaults = new Vaults(environment, peer.table);
  const policy = policyServerFor(peer, "outway", vaults);
  const dropped = policy && new Set(OVERRIDING_HEADERS.map(foldedName));
  const watcher = new TableWatcher(peer);
  const clients = new ClientGuard(peer, watcher);
  const rewriter = new LinkRewriter();
  let current: Identity | undefined;

  const decide: Decide = async (call, requested) => {
    const { exchange, about } = call;
    const { headers } = exchange;
    // A call gets a transaction ID even when our own log is off, since the other Peer's Inway may require one.
    const given = headers["fsc-transaction-id"];
    exchange.transactionId = given && isTransactionId(given, transactionIds) ? given : uuidv7();
    if (!current) throw new MissingCertificate("outway");
    const { router, pool } = current;
    const key = clients.keyIn(headers["peerway-key"], headers["proxy-authorization"]);
    const client = key === undefined ? undefined : await clients.identify(key, unixNow());
    about.client = client?.name;
    const request = { grantHash: headers["fsc-grant-hash"], link: headers["peerway-link"], target: requested, client };
    const chosen = await router.choose(request, unixNow());
    const { grant, target, prefix } = chosen;
    const withRewriting = rewriter.wrapperFor(exchange, chosen);
    about.service = grant.service.name;
    about.peerId = grant.service.peerId;
    call.reserve(grant.hash, grant.service.peerId);
    if (policy) await askPolicy(policy, call, { parties: partiesIn(grant), target }, dropped);
    call.waitsFor = "others";
    const token = await router.tokenFor(grant);
    if (hasReferences(headers)) translateReferences(exchange, nextHopOf(token, prefix, headers.host));
    call.waitsFor = "log";
    if (log) await log.write(exchange.transactionId, token.claims, client?.name);
    const transport = pool.to(grant.hash, destinationOf(router.connections, token, exchange.isHttp2));
    return {
      transport: withRewriting?.(transport) ?? transport,
      target,
      headers: ["Fsc-Authorization", token.authorization],
      dropped,
      idleGrace: IDLE_GRACE,
      async isStillValid(): Promise<boolean> {
        if (key !== undefined) assertOpens(await clients.identify(key, unixNow()), grant, chosen.link);
        return router.isStillValid(grant);
      },
      explain: (failure) => explain(token, failure),
      onResponse(status, received): boolean {
        if (headerValue(received, "fsc-error-code")?.includes("ACCESS_TOKEN")) router.forget(grant, token);
        if (status >= 200 || status === 101)
          rewriteReferences(received, { origin: token.inway, target, isExact: true, pathFor: (path) => prefix + path });
        return true;
      },
    };
  };

  const { server, certificate } = await serverForClients(environment, peer, vaults);
  const listener = await serveAsProxy(server, endpoint, {
    domain: "ERROR_DOMAIN_OUTWAY",
    peer,
    decide,
    loads: watcher,
  });
  const watch = await watchCredentials(environment, new TlsSecret(environment, "outway"), peer.log, (credentials) => {
    const retired = current;
    const router = new OutwayRouter(
      peer,
      new PeerConnections(peer.members, credentials, peer.settings.skipHostNameCheck),
      watcher,
    );
    current = { router, pool: new Pool(maxOpenCalls) };
    // Calls that are waiting for a token still need the old pool.
    setTimeout(() => retire(retired), 30_000).unref();
  });
  return {
    async close(grace): Promise<void> {
      await Promise.all([watch.close(), certificate?.close(), listener.close(grace)]);
      policy?.close();
      log?.close();
      retire(current);
    },
  };
}

function partiesIn({ hash, service, outway, delegator, properties }: ConnectionGrant): PolicyInput["parties"] {
  const { name: svc, peerId: iss, delegator: pdi } = service;
  return { gth: hash, svc, iss, pdi, sub: outway.peerId, act: { sub: delegator }, prp: properties };
}

function retire(identity: Identity | undefined): void {
  identity?.router.connections.close();
  identity?.pool.close();
}
