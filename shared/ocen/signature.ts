import { type KeyObject, verify } from "node:crypto";
import { isJsonObject, jsonIn } from "../platform/input/json.ts";
import { Refusal } from "../platform/input/refusal.ts";

/** Signs with RS256, under the `kid` that its public key is registered with. */
export interface Signer {
  kid: string;
  sign(message: Uint8Array): Promise<Uint8Array>;
}

/** A detached JWS that is well formed. Nothing about it is verified yet. */
export interface DetachedJws {
  kid: string | undefined;
  isValidFor(payload: Uint8Array, key: KeyObject): boolean;
}

export class SignatureError extends Refusal {
  constructor(reason: string) {
    super(401, "invalid_signature", `The signature is refused: ${reason}.`);
  }
}

/** OCEN's documents use the first name, and its reference code the second. */
const HEADERS = ["signature", "x-jws-signature"] as const;
const MAX_LENGTH = 8192;

/** The headers that carry a detached JWS of `payload`, unencoded (RFC 7797). */
export async function signatureHeaders(
  signer: Signer,
  payload: Uint8Array,
): Promise<Record<(typeof HEADERS)[number], string>> {
  const header = Buffer.from(JSON.stringify({ alg: "RS256", kid: signer.kid, b64: false, crit: ["b64"] })).toString(
    "base64url",
  );
  const signature = await signer.sign(Buffer.concat([Buffer.from(`${header}.`), payload]));
  const jws = `${header}..${Buffer.from(signature).toString("base64url")}`;
  return { signature: jws, "x-jws-signature": jws };
}

/** What is signed: the body, or without one the request's path. */
export function payloadOf(body: Uint8Array, path: string): Uint8Array {
  return body.length > 0 ? body : Buffer.from(path);
}

/** The signature among a message's headers. `header` takes a name in lower case. */
export function signatureIn(header: (name: string) => unknown): DetachedJws {
  const [value, other = value] = HEADERS.map(header).filter((given) => given !== undefined);
  if (value === undefined) throw new SignatureError("the header Signature is missing");
  if (other !== value) throw new SignatureError("Signature and x-jws-signature differ");
  return parseDetached(String(value));
}

export function parseDetached(jws: string): DetachedJws {
  const [, encoded = "", attached, signature = ""] =
    (jws.length <= MAX_LENGTH && /^([\w-]+)\.([^.]*)\.([\w-]+)$/.exec(jws)) || [];
  const header = jsonIn(Buffer.from(encoded, "base64url"));
  if (!isJsonObject(header)) throw new SignatureError("it is not a JWS");
  // A verifier that used the attached payload would vouch for a body that it never looked at.
  if (attached) throw new SignatureError("its payload must be detached");
  const { alg, kid, b64 = true, crit } = header;
  if (alg !== "RS256") throw new SignatureError("its alg must be RS256");
  if (typeof b64 !== "boolean" || (kid !== undefined && typeof kid !== "string"))
    throw new SignatureError("its b64 or its kid has the wrong type");
  // The reference code leaves out the `crit` that RFC 7797 requires.
  if (crit !== undefined && (JSON.stringify(crit) !== '["b64"]' || header.b64 === undefined))
    throw new SignatureError("its crit names something unknown");
  return {
    kid,
    isValidFor(payload, key) {
      const signed = b64 ? Buffer.from(Buffer.from(payload).toString("base64url")) : payload;
      const message = Buffer.concat([Buffer.from(`${encoded}.`), signed]);
      return key.asymmetricKeyType === "rsa" && verify("sha256", message, key, Buffer.from(signature, "base64url"));
    },
  };
}

// Each ambiguous slash doubles the number of spellings to try.
const MAX_AMBIGUOUS_SLASHES = 6;

/** How a client may have written a path that API Gateway has decoded, the likeliest first. Any slash may have been %2F. */
export function spellingsOf(path: string, basePath = ""): string[] {
  const base = basePath && path.startsWith(`${basePath}/`) ? basePath : "";
  const [, ...segments] = path
    .slice(base.length)
    .replace(/\p{Cs}/gu, "\uFFFD")
    .split("/");
  const inUrl = (segment: string): string => encodeURI(segment).replace(/[?#]/g, encodeURIComponent);
  const rests = [inUrl, encodeURIComponent].flatMap((encode) =>
    segments.map(encode).reduce(
      (starts, segment, index) => {
        const isAmbiguous = index > 0 && segments.length - index <= MAX_AMBIGUOUS_SLASHES;
        return (isAmbiguous ? ["/", "%2F"] : ["/"]).flatMap((slash) => starts.map((start) => start + slash + segment));
      },
      [""],
    ),
  );
  return [...new Set([...rests, path.slice(base.length)].flatMap((rest) => [base + rest, rest]))];
}

/** Whether a message is signed. Without a body, its path may have been signed with or without the server's base path. */
export function isSigned(jws: DetachedJws, key: KeyObject, body: Uint8Array, path: string, basePath: string): boolean {
  return (body.length > 0 ? [path] : spellingsOf(path, basePath)).some((each) =>
    jws.isValidFor(payloadOf(body, each), key),
  );
}
