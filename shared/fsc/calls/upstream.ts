import { createSecureContext, type SecureContext } from "node:tls";
import { quote } from "../../platform/input/text.ts";
import { FscError } from "../errors.ts";
import { isFunction, type Service } from "../store/records.ts";
import type { Secrets } from "../store/vaults.ts";
import { AllowList, OVERRIDING_HEADERS } from "./allow-list.ts";
import { type Offered, withoutQuery } from "./base-path.ts";
import { ADDRESS_HEADERS, type PublicAddress, publicAddressOf } from "./public-url.ts";

/** A Service's configuration, parsed and ready for forwarding calls. */
export interface Upstream extends Offered {
  service: Service;
  /** A digest of the Service's record, which changes whenever any of its settings does. */
  revision: string;
  /** The address that the Service listens on, and the origin that requests to it name in `Host` and TLS. */
  address: string;
  origin: string;
  /** The Service's public URL, whose host takes the place of the origin's in `Host`. */
  publicAddress?: PublicAddress;
  isHttp2: boolean;
  secureContext?: SecureContext;
  allowList?: AllowList;
  /** The caller's headers that are not forwarded to the Service, with names normalised by {@link foldedName}. */
  dropped?: ReadonlySet<string>;
  /** The secret headers to add to each request, as alternating names and values. */
  secretHeaders: string[];
}

const FUNCTION_HOST = "function.invalid";

/** Normalises a header name to lower case and hyphens, because CGI-style servers treat all punctuation alike. */
export function foldedName(name: string): string {
  return name.toLowerCase().replace(/[^a-z0-9-]/g, "-");
}

export function upstreamOf(
  service: Service,
  { cert, key, headers = {} }: Secrets,
  revision: string,
  hasPolicy: boolean,
): Upstream {
  const { url, host, ca, allow, dropHeaders = [] } = service;
  // A Lambda function has no address, so its events name a placeholder host. References to that host are rewritten.
  const { origin: address, protocol } = new URL(isFunction(service) ? `https://${FUNCTION_HOST}` : url);
  const basePath = isFunction(service) ? "" : url.slice(address.length);
  const isGuarded =
    hasPolicy || allow !== undefined || service.secretHeaders !== undefined || service.sigv4 !== undefined;
  const dropped = [...dropHeaders, ...Object.keys(headers), ...(isGuarded ? OVERRIDING_HEADERS : [])].map(foldedName);
  if (service.publicUrl) dropped.push(...ADDRESS_HEADERS);
  return {
    service,
    revision,
    address,
    origin: host ? new URL(`${protocol}//${host}`).origin : address,
    publicAddress: service.publicUrl ? publicAddressOf(service.publicUrl, basePath) : undefined,
    basePath,
    rootPath: service.rootPath ?? `${basePath}/`,
    isHttp2: service.protocol === "PROTOCOL_TCP_HTTP_2",
    // An issuing CA is enough, without its root: that is often all that an operator is given.
    secureContext:
      ca || cert ? createSecureContext({ ca, cert, key, allowPartialTrustChain: ca !== undefined }) : undefined,
    allowList: allow && new AllowList(allow),
    dropped: dropped.length > 0 ? new Set(dropped) : undefined,
    secretHeaders: Object.entries(headers).flat(),
  };
}

/** Refuses a method and path that the Service's operator has not allowed. */
export function assertAllowed({ service, allowList, secretHeaders }: Upstream, method: string, target: string): void {
  // TRACE and TRACK make a server echo the request, which would reveal the secret headers or the signature.
  const wouldTell = /^TRAC[EK]$/i.test(method) && (secretHeaders.length > 0 || service.sigv4 !== undefined);
  if (!wouldTell && (!allowList || allowList.allows(method, target))) return;
  const call = quote(`${method} ${withoutQuery(target)}`);
  throw new FscError("ERROR_CODE_CALL_NOT_ALLOWED", `The Service ${quote(service.name)} does not allow ${call}.`);
}
