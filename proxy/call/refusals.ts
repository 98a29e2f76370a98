import { randomUUID } from "node:crypto";
import { STATUS_CODES } from "node:http";
import { type ErrorDomain, errorReply, TooManyCalls } from "../../shared/fsc/errors.ts";
import { asRefusal, Refusal } from "../../shared/platform/input/refusal.ts";
import type { Log } from "../../shared/platform/telemetry/log.ts";
import type { Meter } from "../../shared/platform/telemetry/metrics.ts";
import type { Exchange } from "../downstream/exchange.ts";
import { fieldLines } from "../message/http1-fields.ts";
import { LogBudget } from "../serving/log-budget.ts";
import { grpcStatusOf, grpcTypeOf } from "./grpc.ts";

/** Sends a proxy's errors to clients in FSC's or gRPC's format, and logs them at a limited rate. */
export class Refusals {
  readonly #domain: ErrorDomain;
  readonly #log: Log;
  readonly #meter: Meter;
  readonly #budget = new LogBudget();

  constructor(domain: ErrorDomain, { log, meter }: { log: Log; meter: Meter }) {
    this.#domain = domain;
    this.#log = log;
    this.#meter = meter;
  }

  /** Sends an error to the client, and returns it as a refusal. `client` names the Outway's client in the log. */
  answer(exchange: Exchange, error: unknown, client?: string): Refusal {
    const refusal = this.#record(error, client);
    if (!exchange.gone) this.#tell(exchange, refusal);
    return refusal;
  }

  #tell(exchange: Exchange, refusal: Refusal): void {
    const grpcType = grpcTypeOf(exchange);
    if (exchange.started) {
      if (grpcType === "application/grpc" && exchange.isHttp2 && !exchange.answered)
        exchange.end(grpcStatusOf(refusal));
      else exchange.cut();
    } else if (grpcType) {
      const own = Object.entries(errorReply(this.#domain, refusal).headers).flat();
      exchange.respond(200, "OK", [...own, "Content-Type", grpcType, ...grpcStatusOf(refusal)], true);
      exchange.end();
    } else {
      const { headers, body } = this.#replyTo(refusal);
      exchange.respond(refusal.status, STATUS_CODES[refusal.status] ?? "", headers, false);
      exchange.write(Buffer.from(body));
      exchange.end();
    }
  }

  /** Records an error for input that did not parse as a request, and returns the response that ends the connection. */
  asMessage(error: unknown): string {
    return this.format(this.#record(error));
  }

  /** A refusal as an HTTP/1.1 response that closes the connection. */
  format(refusal: Refusal): string {
    const { headers, body } = this.#replyTo(refusal);
    const fields = fieldLines([...headers, "Connection", "close"]);
    return `HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}\r\n${fields}\r\n${body}`;
  }

  #record(error: unknown, client?: string): Refusal {
    const reference = error instanceof Refusal ? undefined : randomUUID();
    const refusal = asRefusal(error, `error ${reference}`);
    const { status, code, message: reason, cause } = refusal;
    // A Peer that exceeds its limit is not a fault of ours, so it has its own metric and raises no error alarm.
    if (refusal instanceof TooManyCalls) this.#meter.add("CallsOverLimit");
    else this.#meter.refusal(status);
    if (!this.#budget.allows(reference ? code : reason)) return refusal;
    if (reference) this.#log.error("Failed", { status, code, reference, client, error });
    else this.#log.warn("Refused", { status, code, reason, client, cause });
    return refusal;
  }

  #replyTo(refusal: Refusal): { headers: string[]; body: string } {
    const { headers, body } = errorReply(this.#domain, refusal);
    const text = JSON.stringify(body);
    const framing = { "Content-Type": "application/json", "Content-Length": String(Buffer.byteLength(text)) };
    return {
      headers: Object.entries({ ...headers, "X-Content-Type-Options": "nosniff", ...framing }).flat(),
      body: text,
    };
  }
}
