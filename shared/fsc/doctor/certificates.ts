import { createPrivateKey } from "node:crypto";
import type { TlsCredentials } from "../../platform/group/group.ts";
import { type AuthorityEnd, authorityEnds, isListed } from "../../platform/pki/authorities.ts";
import { describeName, parseCertificates, toPem } from "../../platform/pki/certificate.ts";
import { crlHealth } from "../../platform/revocation/refresh.ts";
import { formatTime } from "../../platform/time/time.ts";
import type { LocalPeer } from "../local-peer.ts";
import { assertFitFor, type CertificateView, certificateViews, type SigningKeys } from "../operator/certificates.ts";
import { CERTIFICATE_NOTICE_DAYS } from "../operator/survey.ts";
import type { TlsUse } from "../settings.ts";
import { examine, type Finding, ok, problem, type Verdict, warning } from "./finding.ts";

/** Where the private halves of our certificates are. */
export interface PrivateKeys extends SigningKeys {
  tls: (use: TlsUse) => Promise<TlsCredentials>;
}

/** Each certificate's chain, Peer ID, names, key, expiry and revocation, then the Group's CAs and the CRLs. */
export async function examineCertificates(peer: LocalPeer, keys: PrivateKeys, now: number): Promise<Finding[]> {
  const certificates = (await certificateViews(peer, now)).map((view) => {
    const mend =
      view.use === "signing"
        ? "Have a certificate issued for 'peerway csr', and run: peerway cert install FILE"
        : view.installed
          ? `Have a new one issued, and run: peerway cert install FILE --key FILE --for ${view.use}`
          : "Install the TLS certificate from the Group's CA: peerway cert install FILE --key FILE";
    return examine(`certificate ${view.use}`, mend, () => verdictOn(peer, keys, view, mend, now));
  });
  const mendCrl = "Tell the CA, or add a mirror to group.crl.urls.";
  const crls = (await crlHealth(peer, now)).map((crl) => ({
    check: `CRL ${crl.url}`,
    ...(crl.problem ? problem(crl.problem, mendCrl) : ok("It is current.")),
  }));
  const authorities = authorityEnds(peer.group.trust, now)
    .filter(({ daysLeft }) => daysLeft < CERTIFICATE_NOTICE_DAYS)
    .map(endingAuthority);
  return [...(await Promise.all(certificates)), ...authorities, ...crls];
}

function endingAuthority({ certificate, field, notAfter, daysLeft }: AuthorityEnd): Finding {
  return {
    check: `CA ${describeName(certificate.subject)}`,
    ...warning(
      `It ${daysLeft < 0 ? "expired" : "expires"} at ${formatTime(notAfter)}. Peers under it are refused from then on.`,
      `Add its reissued certificate to group.${field}, or remove it there once no Peer needs it, and deploy.`,
    ),
  };
}

async function verdictOn(
  peer: LocalPeer,
  keys: PrivateKeys,
  view: CertificateView,
  mend: string,
  now: number,
): Promise<Verdict> {
  const { use, daysLeft = 0, notAfter } = view;
  const { chain, keyArn = "" } = await peer.certificate(use);
  const path = await peer.members.pathOf(chain, now);
  const [certificate] = path;
  const { peerId } = peer.group.identify(certificate);
  if (peerId !== peer.id) return problem(`It is for Peer ${peerId}, and fsc.peerId is ${peer.id}.`, mend);

  if (use === "signing") {
    if (!keys.arns.includes(keyArn)) return problem("Its key is no longer in aws.signingKeys.", mend);
    if (!(await keys.kms.publicKey(keyArn)).equals(certificate.publicKey))
      return problem("It does not match its key in KMS.", mend);
  } else {
    assertFitFor(peer, use, certificate);
    const { cert, key } = await keys.tls(use);
    const isSame =
      parseCertificates(cert)[0].raw.equals(certificate.raw) && certificate.checkPrivateKey(createPrivateKey(key));
    if (!isSame) return problem("Its secret holds another certificate or key.", mend);
    if (!path.slice(1, -1).every((ca) => isListed(peer.group.trust, ca, now)))
      return warning(
        "Its issuer is not in group.intermediates, so this Manager refuses Peers under it.",
        "Add it there.",
      );
  }
  if (toPem(path.slice(0, -1)) !== toPem(parseCertificates(chain))) {
    return warning(
      "It is presented with a CA certificate that has been superseded.",
      "Install the same certificate again.",
    );
  }
  return daysLeft < CERTIFICATE_NOTICE_DAYS
    ? warning(`It expires at ${notAfter}.`, mend)
    : ok(`It is valid until ${notAfter}.`);
}
