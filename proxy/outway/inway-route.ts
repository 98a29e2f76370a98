import type { AccessToken } from "../../shared/fsc/calls/obtain-token.ts";
import { FscError } from "../../shared/fsc/errors.ts";
import { describeFailure } from "../../shared/platform/http/connection-failure.ts";
import { CheckFailed, type PeerConnections } from "../../shared/platform/http/peer-connections.ts";
import { quote } from "../../shared/platform/input/text.ts";
import type { NextHop } from "../message/request-references.ts";
import type { Destination } from "../upstream/connection.ts";
import type { UpstreamFailure } from "../upstream/transport.ts";

/** The Inway that a token names. Calls from HTTP/2 clients go on over HTTP/2, if the Inway supports it. */
export function destinationOf(connections: PeerConnections, token: AccessToken, isHttp2: boolean): Destination {
  const { inway: origin, claims } = token;
  const party = claims.iss;
  return {
    kind: "inway",
    origin,
    party,
    isHttp2,
    connect: (options) => connections.connect(party, origin, options, true),
  };
}

/** Turns an upstream failure into the client's error. Failures that the Service may have caused name the Service. */
export function explain({ inway, claims }: AccessToken, { fault, cause }: UpstreamFailure): unknown {
  const service = `The Service ${quote(claims.svc)} of Peer ${quote(claims.iss)}`;
  const ofInway = (what: string): FscError =>
    new FscError("ERROR_CODE_INWAY_UNREACHABLE", `The Inway at ${inway} ${what}.`);
  switch (fault) {
    case "timeout":
      return new FscError("ERROR_CODE_SERVICE_TIMEOUT", `${service} did not answer in time.`);
    case "broken":
      return new FscError("ERROR_CODE_REPLY_BROKEN_OFF", `${service}, or its Inway, broke off the reply.`);
    case "invalid":
      return ofInway("sent a reply that is not valid HTTP");
    case "refused":
      return ofInway("turned the call away without processing it");
    case "lost":
      return ofInway("stopped responding");
    default:
      return cause instanceof CheckFailed ? cause : ofInway(`cannot be reached: ${describeFailure(cause)}`);
  }
}

/** A reference in a request has to name the Outway as the request does, and the same link. */
export function nextHopOf({ inway }: AccessToken, prefix: string, ownHost = ""): NextHop {
  const bare = (host: string): string => host.toLowerCase().replace(/:(80|443)$/, "");
  return {
    origin: inway,
    targetFor(target, host = ownHost): string | undefined {
      const rest = target.slice(prefix.length);
      if (bare(host) !== bare(ownHost) || !target.startsWith(prefix) || !/^($|[/?])/.test(rest)) return undefined;
      return rest.startsWith("/") ? rest : `/${rest}`;
    },
  };
}
