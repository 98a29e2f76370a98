import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { get as getOverTls, type RequestOptions } from "node:https";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { part, readSettings } from "../../functions/runtime/settings.ts";
import type { CalledService } from "../../infra/local/group.ts";
import type { PreparedPeer } from "../../infra/local/peer.ts";
import { shortHash } from "../../shared/fsc/contract/contract.ts";
import type { ContractView } from "../../shared/fsc/operator/contracts.ts";
import type { LinkView } from "../../shared/fsc/operator/links.ts";
import { registeredUrl } from "../../shared/fsc/operator/names.ts";
import { Conflict } from "../../shared/platform/input/refusal.ts";
import { shellWord } from "../../shared/platform/input/text.ts";
import { Admin } from "../admin.ts";
import { describeProgress } from "../fsc/describe.ts";
import { announce } from "../fsc/directory.ts";
import { withNames } from "../fsc/peer-names.ts";
import { hashInPath, settled } from "../fsc/waiting.ts";

interface Offer {
  name: string;
  url: string;
}

const BY_CHOICE = /_(POLICY_DENIED|POLICY_UNAVAILABLE|CALL_NOT_ALLOWED|RATE_LIMITED)$/;

const TIMEOUT = 20_000;
const WAIT_FOR_SERVICE = 3000;

/** Does what two operators would, through the admin APIs: publish, connect, accept, link and call. */
export async function firstCall(
  peers: Record<"provider" | "consumer", PreparedPeer>,
  offer: Offer,
  tell: (line: string) => void,
): Promise<CalledService> {
  const { name } = offer;
  const [provider, consumer] = await Promise.all([Admin.of(peers.provider.folder), Admin.of(peers.consumer.folder)]);
  await Promise.all([announce(provider), announce(consumer)]);
  tell("The provider and the consumer have announced themselves to the Directory.");

  const held = (await provider.list("GET /services")).find((service) => service.name === name);
  if (!held || registeredUrl(held) !== offer.url) {
    await provider.request("PUT /services/{name}", { path: [name], body: { url: offer.url, replace: true } });
  }
  await valid(provider, await provider.request("POST /services/{name}/publications", { path: [name], body: {} }));
  tell(`The provider offers ${offer.url} as '${name}', and the Directory lists it.`);

  const service = { peerId: peers.provider.id, service: name };
  const link = (): Promise<LinkView> => consumer.request("PUT /links/{name}", { path: [name], body: service });
  let { grantHash } = await link();
  if (grantHash) tell("The consumer's Contract from an earlier start is still valid.");
  else {
    const proposal = await consumer.request("POST /connections", { body: service });
    tell(`The consumer has proposed Contract ${shortHash(proposal.hash)} to the provider, over mTLS.`);
    await provider.request("POST /contracts/{hash}/accept", { path: [hashInPath(proposal.hash)] });
    grantHash = (await valid(consumer, proposal)).grants[0]?.hash ?? "";
    tell("The provider has accepted it, so it is valid.");
  }

  const url = `${peers.consumer.environment.PEERWAY_OUTWAY_ADDRESS}/${name}/`;
  if (held?.inway && registeredUrl(held) === offer.url) tell(`'${name}' is behind another Inway, so it is not called.`);
  else if (part(readSettings(peers.consumer.environment), "fsc").outwayAuth === "required") {
    const client = `dev-${randomUUID()}`;
    const { key } = await consumer.request("POST /clients", { body: { name: client, links: [name] } });
    tell(
      await call(url, offer, { "peerway-key": key }).finally(() =>
        consumer.request("DELETE /clients/{name}", { path: [client] }),
      ),
    );
    tell(
      `The Outway needs a key. Get one with: peerway --target ${shellWord(peers.consumer.folder)} client add NAME --links ${name}`,
    );
  } else tell(await call(url, offer));
  return { name, grantHash, url };
}

async function valid(admin: Admin, proposed: ContractView): Promise<ContractView> {
  const contract = await settled(admin, proposed, TIMEOUT);
  if (contract.state === "valid") return contract;
  throw new Conflict(await withNames(admin, (names) => describeProgress(contract, names).join(" ")));
}

/** Says how the service answered, whatever the status. A refusal by a proxy counts only if the user has set it up. */
async function call(url: string, offer: Offer, headers = {}): Promise<string> {
  const deadline = Date.now() + WAIT_FOR_SERVICE;
  // It is our own process on loopback, and may have the user's certificate for any name.
  const options = (): RequestOptions => ({
    agent: false,
    headers,
    rejectUnauthorized: false,
    signal: AbortSignal.timeout(TIMEOUT),
  });
  for (;;) {
    const request = (url.startsWith("https:") ? getOverTls : get)(url, options());
    const [response]: IncomingMessage[] = await once(request, "response").catch(() => []);
    if (!response) throw new Conflict(`The service at ${offer.url} did not answer within ${TIMEOUT / 1000} s.`);
    const code = response.headers["fsc-error-code"];
    if (!code) {
      response.destroy();
      const status = `${response.statusCode} ${response.statusMessage}`.trim();
      return `GET ${url} went through the Outway and the Inway, and '${offer.name}' answered ${status}.`;
    }
    const { message } = (await json(response).catch(() => ({}))) as { message?: string };
    if (BY_CHOICE.test(String(code))) return `GET ${url} was refused, as this Group is set up. ${message}`;
    if (Date.now() < deadline) await sleep(250);
    else if (code !== "ERROR_CODE_SERVICE_UNREACHABLE") throw new Conflict(`The call failed with ${code}. ${message}`);
    else throw new Conflict(`The Inway cannot reach ${offer.url}. Start your service first, then run this again.`);
  }
}
