import { createHmac, createSecretKey, hash, type KeyObject, randomUUID } from "node:crypto";
import { fieldLines } from "../message/http1-fields.ts";

/** A request as the SDK signed and sent it, and that DynamoDB took. */
export interface SentRequest {
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  headers: Record<string, string>;
}

/** What the SDK client would sign with now. */
export interface Signing {
  credentials: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
  /** How many milliseconds AWS's clock is ahead of ours. */
  clockOffset: number;
}

const AUTHORIZATION = /^AWS4-HMAC-SHA256 Credential=([^/]+)\/(\d{8})\/([^,]+), SignedHeaders=([^,]+),/;

/** The headers that differ from one request to the next, in the order in which they are signed. */
const VARYING = ["amz-sdk-invocation-id", "content-length", "x-amz-content-sha256", "x-amz-date"];

/** Makes requests like one of the SDK's, each with its own body, time and Signature Version 4. */
export class RequestPattern {
  readonly origin: string;
  readonly #accessKeyId: string;
  readonly #sessionToken: string | undefined;
  readonly #day: string;
  readonly #scope: string;
  readonly #signedHeaders: string;
  /** The canonical request, cut where the varying values go. */
  readonly #canonical: string[];
  readonly #head: string;
  #key: KeyObject | undefined;
  #time = { second: 0, text: "" };

  /** Undefined for a request of a form that this class does not know, which a new SDK could bring. */
  static of(request: SentRequest): RequestPattern | undefined {
    const { authorization = "", ...headers } = request.headers;
    const [, accessKeyId, day, scope, signed = ""] = AUTHORIZATION.exec(authorization) ?? [];
    if (!accessKeyId || !day || !scope || request.path !== "/") return undefined;
    const isFirstTry = headers["amz-sdk-request"]?.startsWith("attempt=1;");
    if (!isFirstTry || !VARYING.every((name) => signed.split(";").includes(name))) return undefined;
    return new RequestPattern({ ...request, headers }, { accessKeyId, day, scope, signed });
  }

  private constructor(request: SentRequest, parts: Record<"accessKeyId" | "day" | "scope" | "signed", string>) {
    const headers = new Map(Object.entries(request.headers).map(([name, value]) => [name.toLowerCase(), value]));
    const lineOf = (name: string): string =>
      `${name}:${VARYING.includes(name) ? "\0" : headers.get(name)?.trim().replace(/\s+/g, " ")}\n`;
    const fixed = [...headers].filter(([name]) => !VARYING.includes(name));
    this.origin = `${request.protocol}//${request.hostname}${request.port ? `:${request.port}` : ""}`;
    this.#accessKeyId = parts.accessKeyId;
    this.#sessionToken = headers.get("x-amz-security-token");
    this.#day = parts.day;
    this.#scope = `${parts.day}/${parts.scope}`;
    this.#signedHeaders = parts.signed;
    this.#canonical = `POST\n/\n\n${parts.signed.split(";").map(lineOf).join("")}\n${parts.signed}\n`.split("\0");
    this.#head = `POST / HTTP/1.1\r\n${fieldLines(fixed.flat())}`;
  }

  /** The whole message. Undefined once the credentials or the date have changed, and with them perhaps the endpoint. */
  with(body: string, { credentials, clockOffset }: Signing): string | undefined {
    const time = this.#timeAt(Date.now() + clockOffset);
    const isSame = credentials.accessKeyId === this.#accessKeyId && credentials.sessionToken === this.#sessionToken;
    if (!isSame || !time.startsWith(this.#day)) return undefined;
    this.#key ??= signingKey(credentials.secretAccessKey, this.#scope);
    const id = randomUUID();
    const length = Buffer.byteLength(body);
    const digest = hash("sha256", body);
    const [first, second, third, fourth, last] = this.#canonical;
    const canonical = `${first}${id}${second}${length}${third}${digest}${fourth}${time}${last}${digest}`;
    const signed = `AWS4-HMAC-SHA256\n${time}\n${this.#scope}\n${hash("sha256", canonical)}`;
    const signature = createHmac("sha256", this.#key).update(signed).digest("hex");
    return (
      `${this.#head}amz-sdk-invocation-id: ${id}\r\ncontent-length: ${length}\r\n` +
      `x-amz-content-sha256: ${digest}\r\nx-amz-date: ${time}\r\n` +
      `authorization: AWS4-HMAC-SHA256 Credential=${this.#accessKeyId}/${this.#scope}, ` +
      `SignedHeaders=${this.#signedHeaders}, Signature=${signature}\r\n\r\n${body}`
    );
  }

  #timeAt(now: number): string {
    const second = Math.floor(now / 1000);
    if (second !== this.#time.second) {
      this.#time = { second, text: new Date(now).toISOString().replace(/[-:]|\.\d+/g, "") };
    }
    return this.#time.text;
  }
}

// As a KeyObject, since `createHmac` takes several times as long with a Buffer.
function signingKey(secret: string, scope: string): KeyObject {
  const derive = (key: Buffer, part: string): Buffer => createHmac("sha256", key).update(part).digest();
  return createSecretKey(scope.split("/").reduce(derive, Buffer.from(`AWS4${secret}`)));
}
