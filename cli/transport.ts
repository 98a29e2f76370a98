import { request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { text } from "node:stream/consumers";
import type { LocalAdmin } from "../infra/local/target.ts";
import { describeFailure } from "../shared/platform/http/connection-failure.ts";
import { Refusal } from "../shared/platform/input/refusal.ts";
import type { DeployedStack } from "./aws/stack.ts";

export interface Answer {
  status: number;
  text: string;
}

/** How the admin API of a peer is reached. */
export interface Transport {
  /** The deployed stack. A local peer has none. */
  stack?: DeployedStack;
  send(method: string, path: string, body: string | undefined): Promise<Answer>;
  /** What it means that the gateway in front of the API answered by itself. */
  explain(status: number): string;
}

const TIMEOUT = 35_000;

export function localTransport({ url, secret }: LocalAdmin, target: string): Transport {
  const restart = "Start its Group with 'npm start'.";
  return {
    send: (method, path, body) =>
      sendHttp(url + path, method, { authorization: `Bearer ${secret}` }, body).catch((error: unknown) => {
        const message = `The peer in ${target} does not answer at ${url}: ${describeFailure(error)}. ${restart}`;
        throw new Refusal(502, "ERROR_CODE_UNREACHABLE", message);
      }),
    explain: (status) =>
      status === 403
        ? `Another peer than the one in ${target} listens at ${url}. ${restart}`
        : `The admin API answered ${status}.${status === 404 ? " Is this command's module on in the peer's configuration?" : ""}`,
  };
}

export function sendHttp(url: string, method: string, headers: object, body: string | undefined): Promise<Answer> {
  const all = { ...(body !== undefined && { "content-type": "application/json" }), ...headers };
  return new Promise((resolve, reject) => {
    (url.startsWith("https:") ? httpsRequest : httpRequest)(url, { method, headers: all, agent: false })
      .setTimeout(TIMEOUT, function (this: { destroy(error: Error): void }) {
        this.destroy(new DOMException("Timed out", "TimeoutError"));
      })
      .on("response", (response) =>
        text(response).then((text) => resolve({ status: response.statusCode ?? 0, text }), reject),
      )
      .on("error", reject)
      .end(body);
  });
}
