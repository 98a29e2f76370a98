import { createPrivateKey, type X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { hostOf } from "../../platform/group/address.ts";
import { InvalidRequest } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import type { Kms } from "../../platform/keys/kms.ts";
import type { TlsSecret } from "../../platform/keys/tls-secret.ts";
import {
  CertificateError,
  type Chain,
  describeName,
  leafFirst,
  parseCertificates,
  publicKeyThumbprint,
  toPem,
  validityOf,
} from "../../platform/pki/certificate.ts";
import { certificatesAmong, itemsIn } from "../../platform/pki/contents.ts";
import { type Applicant, signingRequest } from "../../platform/pki/signing-request.ts";
import { formatTime, SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { TlsUse } from "../settings.ts";
import { tlsUsesOf } from "../settings.ts";
import type { CertificateUse } from "../store/records.ts";

/** Our keys in KMS, the newest last. */
export interface SigningKeys {
  kms: Kms;
  arns: string[];
}

export interface CertificateView {
  use: CertificateUse;
  installed: boolean;
  subject?: string;
  publicKeyThumbprint?: string;
  /** When the first certificate of its chain expires. */
  notAfter?: string;
  daysLeft?: number;
}

const SERVER_AUTH = { oid: "1.3.6.1.5.5.7.3.1", name: "serverAuth" };
const CLIENT_AUTH = { oid: "1.3.6.1.5.5.7.3.2", name: "clientAuth" };
const MAX_PREVIOUS = 20;

/** Checks a certificate for one of our keys in KMS, and signs with it from now on. Earlier ones stay published. */
export async function installSigningCertificate(
  peer: LocalPeer,
  keys: SigningKeys,
  pem: string,
  now: number,
): Promise<void> {
  const chain = await ownChain(peer, pem, now);
  const publicKeys = await Promise.all(keys.arns.map((arn) => keys.kms.publicKey(arn)));
  const keyArn = keys.arns[publicKeys.findIndex((key) => key.equals(chain[0].publicKey))];
  if (!keyArn)
    throw refused("it is not for this peer's key in KMS. Have one issued for 'peerway csr', or add --key for TLS");
  const current = toPem(chain);
  await peer.certificates.update("signing", (held) => {
    const previous = (held ? [held.chain, ...(held.previous ?? [])] : []).filter((earlier) => {
      const [certificate] = parseCertificates(earlier);
      return !certificate.raw.equals(chain[0].raw) && validityOf(certificate).notAfter >= now;
    });
    return { chain: current, keyArn, previous: previous.slice(0, MAX_PREVIOUS) };
  });
}

/** Checks a TLS certificate with its key for each of the components, and only then stores them for all. */
export async function installTlsCertificate(
  peer: LocalPeer,
  secrets: TlsSecret<TlsUse>[],
  pem: { cert: string; key: string },
  now: number,
  beforeStoring?: (certificate: X509Certificate) => Promise<void>,
): Promise<void> {
  const chain = await ownChain(peer, pem.cert, now);
  const key = matchingKey(chain[0], pem.key);
  for (const { use } of secrets) assertFitFor(peer, use, chain[0]);
  await beforeStoring?.(chain[0]);
  const thumbprint = publicKeyThumbprint(chain[0].publicKey);
  for (const secret of secrets) {
    await secret.write({ cert: toPem(chain), key });
    await peer.certificates.update(secret.use, (held) => {
      const before = held ? [publicKeyThumbprint(parseCertificates(held.chain)[0].publicKey)] : [];
      const formerKeys = [...before, ...(held?.formerKeys ?? [])].filter((former) => former !== thumbprint);
      return { chain: toPem(chain), formerKeys: formerKeys.slice(0, MAX_PREVIOUS) };
    });
  }
}

/** A signing request for the newest of our keys in KMS, with the Peer ID and name where the Group wants them. */
export async function requestCertificate(
  peer: LocalPeer,
  { kms, arns }: SigningKeys,
  { name, subject, dnsNames }: Applicant & { name?: string },
): Promise<string> {
  const { peerIdField, peerNameField } = peer.group.settings;
  const [held] = await peer.certificates.getMany(["signing", "manager"]);
  const peerName =
    name ?? subject[peerNameField] ?? (held && peer.group.identify(parseCertificates(held.chain)[0]).peerName);
  if (!peerName) throw new InvalidRequest("Give your organisation's name, with --name.");
  if ((subject[peerIdField] ?? peer.id) !== peer.id) throw new InvalidRequest(`${peerIdField} must be the Peer ID.`);
  const complete = {
    CN: hostOf(peer.settings.managerAddress),
    ...subject,
    [peerNameField]: peerName,
    [peerIdField]: peer.id,
  };
  return signingRequest(kms, arns.at(-1) ?? "", { subject: complete, dnsNames });
}

/** Each certificate that this peer needs, installed or not. */
export function certificateViews(peer: LocalPeer, now: number): Promise<CertificateView[]> {
  const uses: CertificateUse[] = ["signing", ...tlsUsesOf(peer.settings)];
  return Promise.all(
    uses.map(async (use) => {
      const held = await peer.certificates.get(use);
      if (!held) return { use, installed: false };
      const chain = parseCertificates(held.chain);
      const notAfter = Math.min(...chain.map((certificate) => validityOf(certificate).notAfter));
      return {
        use,
        installed: true,
        subject: chain[0].subject.replaceAll("\n", ", "),
        publicKeyThumbprint: publicKeyThumbprint(chain[0].publicKey),
        notAfter: formatTime(notAfter),
        daysLeft: Math.floor((notAfter - now) / SECONDS_PER_DAY),
      };
    }),
  );
}

/** The best path from our own certificate up to the root, without it. PEM comes in any order, and may be PKCS #7. */
async function ownChain(peer: LocalPeer, pem: string, now: number): Promise<Chain> {
  try {
    const path = await peer.members.pathOf(toPem(leafFirst(certificatesAmong(itemsIn(Buffer.from(pem))))), now);
    const [leaf] = path;
    const { peerId } = peer.group.identify(leaf);
    if (peerId !== peer.id) throw new CertificateError(`it is for Peer ${quote(peerId)}, not for ${quote(peer.id)}`);
    return [leaf, ...path.slice(1, -1)];
  } catch (error) {
    throw error instanceof CertificateError ? refused(error.message) : error;
  }
}

function matchingKey(certificate: X509Certificate, pem: string): string {
  try {
    const key = createPrivateKey(pem);
    if (certificate.checkPrivateKey(key)) return key.export({ type: "pkcs8", format: "pem" }).toString();
  } catch {
    if (pem.includes("ENCRYPTED"))
      throw refused("its key is encrypted. 'peerway cert install' can ask for the password");
    throw refused("its key is not a private key in PEM form");
  }
  throw refused("the private key belongs to another certificate");
}

/** Checks the host name and the extended key usage that a component needs. */
export function assertFitFor(
  { settings }: Pick<LocalPeer, "settings">,
  use: TlsUse,
  certificate: X509Certificate,
): void {
  const purposes = { manager: [SERVER_AUTH, CLIENT_AUTH], inway: [SERVER_AUTH], outway: [CLIENT_AUTH] }[use];
  // Node's `keyUsage` is the extended key usage. A certificate without one may be used for anything.
  const lacking = purposes.find(({ oid }) => certificate.keyUsage && !certificate.keyUsage.includes(oid));
  if (lacking) throw refused(`its extended key usage lacks ${lacking.name}, which the ${use} needs`);

  const address = { manager: settings.managerAddress, inway: settings.inwayAddress, outway: undefined }[use];
  const host = address && hostOf(address);
  if (host && !(isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host, { subject: "never" }))) {
    throw refused(`${host} is not among its subject alternative names, ${describeName(certificate.subjectAltName)}`);
  }
}

function refused(reason: string): InvalidRequest {
  return new InvalidRequest(`The certificate is refused: ${reason}.`);
}
