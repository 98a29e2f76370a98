// NTLM and Negotiate (RFC 4559) authenticate a connection, and not a request. A proxy's connections serve many clients.
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";

const SCHEME = /(?:^|,)\s*(NTLM|Negotiate|Nego2|Kerberos)\b\s*([^,]*)/i;

/** Whether a server may take all later requests on this request's connection for the same user's. */
export function authenticatesConnection(headers: readonly string[]): boolean {
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index] as string;
    if (name.length === 13 && name.toLowerCase() === "authorization" && SCHEME.test(headers[index + 1] as string))
      return true;
  }
  return false;
}

/** Refuses NTLM, also inside Negotiate. Its handshake needs several requests on one connection. */
export function assertNoNtlm(authorization: string): void {
  const [, scheme, token = ""] = SCHEME.exec(authorization) ?? [];
  if (!scheme || (scheme.toUpperCase() !== "NTLM" && !Buffer.from(token, "base64").includes("NTLMSSP\0"))) return;
  throw new InvalidRequest(
    "NTLM signs a user in on a connection, and the proxies' connections are shared. Use Kerberos, or a token.",
  );
}
