import { setTimeout as sleep } from "node:timers/promises";
import type { ServiceCredentials } from "../operator.ts";
import { newExchange } from "../protocol/exchange.ts";
import { Channel, FutoInCallError } from "./channel.ts";

export interface RegistrationOptions {
  endpoint: string;
  /** The Service's host name. */
  globalId: string;
  /** Makes `url` answer with the ticket, and resolves once it does. */
  publish: (ticket: string, url: string) => Promise<void> | void;
  /** The pause while the operator has yet to approve. The default is 60. */
  pollSeconds?: number;
  signal?: AbortSignal;
  /** Where the proof is served, for the local Group. */
  port?: number;
  ca?: string;
}

type Outcome = Omit<ServiceCredentials, "msid" | "secret"> & { id: string; esecret: string };

/** Registers a Service automatically, and waits for its approval. */
export async function register({
  endpoint,
  globalId,
  publish,
  pollSeconds = 60,
  signal,
  port,
  ca,
}: RegistrationOptions): Promise<ServiceCredentials> {
  const channel = new Channel(ca);
  const call = <T>(name: string, p: object): Promise<T> =>
    channel.send(endpoint, { f: `peerway.auth.register:1.0:${name}`, p });
  const { decrypt, ...key } = newExchange();
  try {
    const { ticket, proof_url } = await call<Record<"ticket" | "proof_url", string>>("request", {
      global_id: globalId,
      ...key,
      port,
    });
    await publish(ticket, proof_url);
    for (;;) {
      const outcome = await call<Outcome>("complete", { ticket }).catch((error) =>
        error instanceof FutoInCallError && error.code === "Pending" ? undefined : Promise.reject(error),
      );
      if (outcome) {
        const { local_id, global_id, id, esecret, auth_service_id } = outcome;
        return { local_id, global_id, msid: id, secret: decrypt(esecret).toString("base64"), auth_service_id };
      }
      await sleep(pollSeconds * 1000, undefined, { signal });
    }
  } finally {
    await channel.close();
  }
}
