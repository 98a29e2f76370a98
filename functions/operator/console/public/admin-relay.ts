import { KMSClient } from "@aws-sdk/client-kms";
import { SignatureV4 } from "@smithy/signature-v4";
import { Agent } from "undici";
import { clientConfig } from "../../../../shared/platform/aws/clients.ts";
import { type Environment, required } from "../../../../shared/platform/aws/environment.ts";
import { exchange, type OutgoingRequest, Unreachable } from "../../../../shared/platform/http/client.ts";
import { Refusal } from "../../../../shared/platform/input/refusal.ts";
import { encodePerson, PERSON_HEADER, type Person } from "../../../runtime/caller.ts";

/** One call of the admin API. */
export interface Call {
  /** Its route key. */
  route: string;
  /** What stands between braces in that. */
  parameters: Record<string, string>;
  query?: string;
  body?: object;
}

// Inside this function's own time, so that the person learns what happened.
const TIMEOUT = 27_000;

/** Calls the admin API for a person, with the function's own IAM role. */
export class AdminRelay {
  readonly #address: URL;
  readonly #signer: SignatureV4;
  readonly #agent = new Agent();

  constructor(environment: Environment) {
    this.#address = new URL(required(environment, "PEERWAY_ADMIN_ADDRESS"));
    const { credentials, region, sha256 } = new KMSClient(clientConfig(environment, "KMS")).config;
    this.#signer = new SignatureV4({ service: "execute-api", credentials, region, sha256 });
  }

  /** Returns the JSON text of the reply, and throws the API's refusal. */
  async send(
    { route, parameters, query = "", body: json }: Call,
    person: Person,
    approvedBy?: Person,
  ): Promise<string> {
    const [method, pattern] = route.split(" ") as [OutgoingRequest["method"], string];
    const path = pattern.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(parameters[name] ?? ""));
    const { origin, protocol, hostname, host } = this.#address;
    const search = Object.fromEntries(new URLSearchParams(query));
    const body = json && JSON.stringify(json);
    const own = { host, "content-type": "application/json", [PERSON_HEADER]: encodePerson({ ...person, approvedBy }) };
    const { headers } = await this.#signer.sign({
      method,
      protocol,
      hostname,
      path,
      query: search,
      headers: own,
      body,
    });
    const target = `${path}?${new URLSearchParams(search)}`.replaceAll("+", "%20").replace(/\?$/, "");
    const request = { origin, method, path: target, headers, body, once: method !== "GET", timeout: TIMEOUT };
    const reply = await exchange(this.#agent, request).catch((error: unknown) => {
      throw error instanceof Unreachable ? unavailable(error.message) : error;
    });
    const text = reply.body.toString();
    if (reply.status === 200) return text;
    const { code, message } = parsed(text);
    throw code && message ? new Refusal(reply.status, code, message) : unavailable(`API Gateway said ${reply.status}`);
  }
}

function unavailable(cause: string): Refusal {
  const message = "The peer did not answer. If you made a change, look whether it took effect before you try again.";
  return new Refusal(502, "ERROR_CODE_UNREACHABLE", message, { cause });
}

function parsed(text: string): { code?: string; message?: string } {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}
