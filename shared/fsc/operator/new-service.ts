import canonicalize from "canonicalize";
import { AddressError, hostOf, parseAddress } from "../../platform/group/address.ts";
import type { GroupSettings } from "../../platform/group/group.ts";
import { isLoopbackHost } from "../../platform/http/public-address.ts";
import type { JsonObject } from "../../platform/input/json.ts";
import { InvalidRequest } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { toPem } from "../../platform/pki/certificate.ts";
import { parseRule } from "../calls/allow-list.ts";
import { ADDRESS_HEADERS, checkedPublicUrl } from "../calls/public-url.ts";
import { foldedName } from "../calls/upstream.ts";
import type { Protocol } from "../contract/service.ts";
import { isFunction, type Service, type ServiceOptions } from "../store/records.ts";
import type { Secrets } from "../store/vaults.ts";
import { assertName, serviceUrl } from "./names.ts";
import { assertHeaderNames, certificatesOf, checkedSecrets, type GivenSecrets, refuse } from "./secrets.ts";

export interface NewService extends ServiceOptions, GivenSecrets {
  name: string;
  url: string;
  protocol?: Protocol;
  tokenData?: JsonObject;
}

export interface CheckedService {
  service: Service;
  secrets?: Secrets;
}

const MAX_TOKEN_DATA_BYTES = 1024;
const MAX_RULES = 200;

/** The Inway's role can also reach the table and its own key, so it signs for no other service. */
const SIGNABLE = ["lambda", "execute-api"];

const FLAGS = {
  ca: "--ca",
  clientCert: "--client-cert",
  secretHeaders: "--secret-header",
  host: "--host",
  publicUrl: "--public-url",
  timeout: "--timeout",
  rate: "--rate",
  maxCalls: "--max-calls",
  allow: "--allow",
  dropHeaders: "--drop-header",
  sigv4: "--sigv4",
} satisfies Partial<Record<keyof Service, string>>;

type Option = keyof typeof FLAGS;

/** A Service as it would be stored, and its secrets. A refusal names the flag that is at fault. */
export function checkService(given: NewService, ports: GroupSettings["ports"], now: number): CheckedService {
  const { name, url, protocol = "PROTOCOL_TCP_HTTP_1.1", tokenData, host, timeout, rate, maxCalls, sigv4 } = given;
  assertName(name);
  const secrets = checkedSecrets(given, now);
  const some = (list: string[] = []): string[] | undefined => (list.length > 0 ? list : undefined);
  const service: Service = {
    name,
    ...serviceUrl(url),
    protocol,
    tokenData: tokenData && JSON.stringify(tokenData),
    ca: given.ca === undefined ? undefined : toPem(certificatesOf(FLAGS.ca, given.ca)),
    clientCert: secrets?.cert,
    secretHeaders: some(Object.keys(secrets?.headers ?? {})),
    host,
    publicUrl: given.publicUrl === undefined ? undefined : checkedPublicUrl(given.publicUrl),
    timeout,
    rate,
    maxCalls,
    allow: given.allow,
    dropHeaders: some(given.dropHeaders),
    inway: given.inway === undefined ? undefined : inwayAddress(given.inway, ports),
    sigv4,
  };
  assertValuesFit(service);
  assertOptionsAgree(service);
  return { service, secrets };
}

/** The members in which two Services differ in meaning, their secrets apart. */
export function differencesOf(one: Service, other: Service): string[] {
  const names = Object.keys({ ...one, ...other }) as (keyof Service)[];
  const [own, theirs] = [meaningOf(one), meaningOf(other)];
  return names.filter((name) => name !== "sealed" && canonicalize(own[name]) !== canonicalize(theirs[name]));
}

/** The order of rules, names and members means nothing, and neither does the case of a header's or a host's name. */
function meaningOf(service: Service): Partial<Record<keyof Service, unknown>> {
  const { tokenData, host, allow, dropHeaders, secretHeaders } = service;
  const asSet = (list?: string[]): string[] | undefined => list && [...new Set(list)].sort();
  const inLowerCase = (names?: string[]): string[] | undefined => names?.map((name) => name.toLowerCase());
  return {
    ...service,
    tokenData: JSON.parse(tokenData ?? "{}"),
    host: host?.toLowerCase(),
    allow: asSet(allow),
    dropHeaders: asSet(inLowerCase(dropHeaders)),
    secretHeaders: asSet(inLowerCase(secretHeaders)),
  };
}

function assertValuesFit({
  tokenData = "",
  host,
  timeout,
  rate,
  maxCalls,
  allow,
  dropHeaders = [],
  sigv4,
}: Service): void {
  if (Buffer.byteLength(tokenData) > MAX_TOKEN_DATA_BYTES) {
    throw new InvalidRequest("The token data is larger than the limit of 1 KiB.");
  }
  if (
    host !== undefined &&
    !(/^[\w-]{1,63}(\.[\w-]{1,63}){0,10}(:\d{1,5})?$/.test(host) && URL.canParse(`http://${host}`))
  ) {
    refuse(FLAGS.host, `${quote(host)} is not a host name, with or without a port`);
  }
  if (timeout !== undefined && !(timeout > 0 && timeout <= 86_400))
    refuse(FLAGS.timeout, "it must be above 0 and at most 86,400 seconds");
  if (rate !== undefined && !(rate >= 0.001 && rate <= 1e6)) refuse(FLAGS.rate, "it must be from 0.001 to 1,000,000");
  if (maxCalls !== undefined && !(Number.isInteger(maxCalls) && maxCalls > 0))
    refuse(FLAGS.maxCalls, "it must be a whole number above 0");
  if (allow && (allow.length === 0 || allow.length > MAX_RULES))
    refuse(FLAGS.allow, `there must be 1 to ${MAX_RULES} rules, or no list at all`);
  for (const rule of allow ?? []) {
    if (rule.length <= 500 && parseRule(rule)) continue;
    refuse(
      FLAGS.allow,
      `${quote(rule)} is not a method in capitals and a plain path, in which * stands for a whole segment, such as "GET /cases/*"`,
    );
  }
  assertHeaderNames(FLAGS.dropHeaders, dropHeaders);
  if (sigv4 !== undefined && !SIGNABLE.includes(sigv4)) refuse(FLAGS.sigv4, `it must be ${SIGNABLE.join(" or ")}`);
}

// An option that would have no effect is refused, since its operator would rely on it.
function assertOptionsAgree(service: Service): void {
  const without = (options: Option[], reason: string): void => {
    const found = options.find((option) => service[option] !== undefined);
    if (found) refuse(FLAGS[found], reason);
  };
  if (service.inway)
    without(Object.keys(FLAGS) as Option[], "only this peer's own Inway acts on it, so it cannot go with --inway");
  if (isFunction(service)) {
    without(["ca", "clientCert", "host", "sigv4"], "it does not apply to a Lambda function");
    if (service.protocol === "PROTOCOL_TCP_HTTP_2") refuse("--http2", "it does not apply to a Lambda function");
  } else if (service.url.startsWith("http:")) {
    without(["ca", "clientCert"], "it needs an https URL");
    if (!isLoopbackHost(hostOf(service.url))) without(["sigv4"], "it needs an https URL");
  }
  if (service.publicUrl && service.secretHeaders?.some((name) => ADDRESS_HEADERS.includes(foldedName(name)))) {
    refuse(FLAGS.secretHeaders, "--public-url sets the forwarding headers itself");
  }
  if (service.sigv4 && service.secretHeaders?.some((name) => /^(authorization$|x-amz-)/i.test(name))) {
    refuse(FLAGS.secretHeaders, "--sigv4 sets Authorization and X-Amz-* itself");
  }
}

function inwayAddress(text: string, ports: GroupSettings["ports"]): string {
  try {
    return parseAddress(text, ports);
  } catch (error) {
    if (error instanceof AddressError) refuse("--inway", error.message);
    throw error;
  }
}
