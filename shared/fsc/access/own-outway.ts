import type { X509Certificate } from "node:crypto";
import { parseCertificates, publicKeyThumbprint } from "../../platform/pki/certificate.ts";
import type { Grant } from "../contract/contract.ts";
import { outwayMismatch } from "../contract/outway-identity.ts";
import type { OwnCertificate } from "../store/records.ts";
import { outwayTerm } from "./access.ts";
import type { OutwayFit } from "./history.ts";

/** Tells the Grants for this peer's Outway from those for another Outway of the same Peer. */
export class OwnOutway {
  /** Both are absent until a certificate is installed. */
  readonly certificate?: X509Certificate;
  readonly key?: string;
  readonly #peerId: string;
  readonly #formerTerms: string[];

  constructor(peerId: string, installed: OwnCertificate | undefined) {
    this.#peerId = peerId;
    this.certificate = installed && parseCertificates(installed.chain)[0];
    this.key = this.certificate && publicKeyThumbprint(this.certificate.publicKey);
    this.#formerTerms = (installed?.formerKeys ?? []).map((key) => outwayTerm({ publicKeyThumbprint: key }));
  }

  /** Undefined for a Grant that names no Outway of our Peer. */
  fitOf(grant: Grant): OutwayFit | undefined {
    if (grant.kind !== "connection" || grant.outway.peerId !== this.#peerId) return undefined;
    if (this.certificate && !outwayMismatch(grant.outway, this.certificate)) return "installed";
    return this.#formerTerms.includes(outwayTerm(grant.outway)) ? "former" : "other";
  }
}
