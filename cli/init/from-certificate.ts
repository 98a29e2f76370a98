import type { X509Certificate } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative, sep } from "node:path";
import { part } from "../../functions/runtime/settings.ts";
import { checkDeployable } from "../../infra/configuration/deployable.ts";
import { writeBeside } from "../../infra/configuration/edit.ts";
import { beyondGateway, hostNamesOf } from "../../infra/configuration/gateway.ts";
import { checkConfiguration } from "../../infra/configuration/read.ts";
import type { ConfigurationInput } from "../../infra/configuration/schema.ts";
import { assertFitFor } from "../../shared/fsc/operator/certificates.ts";
import { tlsUsesOf } from "../../shared/fsc/settings.ts";
import { identityIn } from "../../shared/platform/group/group.ts";
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";
import { CertificateError, describeName, distinct, isRoot, toPem } from "../../shared/platform/pki/certificate.ts";
import { readCertificateFile } from "../../shared/platform/pki/files.ts";
import { verifyEndEntity } from "../../shared/platform/pki/trust.ts";
import { unixNow } from "../../shared/platform/time/time.ts";
import { readCredentials } from "../credentials.ts";
import { answersFor, type InitOptions } from "./answers.ts";

export interface Made {
  text: string;
  facts: { peerId: string; ingress: string };
  /** What was read from the certificate, and decided by it. */
  notes: string[];
}

const HEADING =
  "// Peerway's configuration. Paths are relative to this file. docs/reference/configuration.md has every field.\n";

/** A configuration for `file` with only what applies. The public certificates that it names are written beside it. */
export async function fromCertificate(
  file: string,
  $schema: string,
  cert: string,
  options: InitOptions,
): Promise<Made> {
  try {
    return await make(file, $schema, cert, options);
  } catch (error) {
    throw error instanceof CertificateError ? new InvalidRequest(`Cannot use ${cert}: ${error.message}.`) : error;
  }
}

async function make(file: string, $schema: string, cert: string, options: InitOptions): Promise<Made> {
  const { chain, key } = await readCredentials({ cert, key: options.key }, options);
  const [leaf] = chain;
  const { peerId, peerName } = identityIn(leaf, { peerIdField: "serialNumber", peerNameField: "O" });
  if (hostNamesOf(leaf).length === 0) throw new CertificateError("it has no host names, so it is not for TLS");
  const answers = await answersFor(options, hostNamesOf(leaf), chain.some(isRoot));
  const { managerAddress, inwayAddress, directories, outwayClients, hostedZone, alarmEmails } = answers;

  const given = answers.caFiles.flatMap(readCertificateFile);
  const anchors = distinct((given.some(isRoot) ? given : chain).filter(isRoot));
  const intermediates = distinct([...given, ...chain].filter((each) => each.ca && !isRoot(each)));
  const path = verifyEndEntity({ anchors, intermediates }, [leaf], unixNow());
  const otherPort = /:(?!443$)\d+$/.test(managerAddress) ? ["API Gateway has port 443 only."] : [];
  const objections = [...beyondGateway(path, { anchors, intermediates }), ...otherPort];
  const ingress = objections.length > 0 ? "container" : "api-gateway";
  const near = (other: string): string => relative(dirname(file), other).replaceAll(sep, "/");
  const unlessEmpty = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);

  const configurationAt = (place: string): ConfigurationInput => ({
    $schema,
    group: {
      id: answers.groupId,
      trustAnchors: [writeBeside(place, "roots", toPem(anchors))],
      intermediates: unlessEmpty(intermediates) && [writeBeside(place, "intermediates", toPem(intermediates))],
    },
    fsc: {
      peerId,
      managerAddress,
      inwayAddress,
      outway: outwayClients.length > 0 || undefined,
      directories: unlessEmpty(directories),
    },
    aws: {
      stackName: options.stack,
      tlsFiles: { cert: near(cert), key: options.key && near(options.key) },
      ...(ingress === "container"
        ? { ingress }
        : { managerCertificate: { file: writeBeside(place, "manager", toPem(path)) } }),
      signingKeys: signingKeysLike(leaf),
      hostedZone,
      outwayClients: unlessEmpty(outwayClients),
      alarmEmails: unlessEmpty(alarmEmails),
    },
  });
  // A trial elsewhere first, so that a mistake leaves no files behind.
  const trial = mkdtempSync(join(tmpdir(), "peerway-init-"));
  try {
    const configuration = checkConfiguration(configurationAt(join(trial, basename(file))), file, trial);
    checkDeployable(configuration, { isBeforeAcm: true });
    const settings = part(configuration.settings, "fsc");
    for (const use of tlsUsesOf(settings)) assertFitFor({ settings }, use, leaf);
  } finally {
    rmSync(trial, { recursive: true, force: true });
  }

  const notes = [
    `You are Peer ${peerId}, ${peerName}, in the Group ${answers.groupId}.`,
    ...anchors.map(
      (root) =>
        `Check with whoever runs it that its root is ${describeName(root.subject)}, SHA-256 ${root.fingerprint256}.`,
    ),
    ...objections,
    ingress === "container" ? "So the Manager runs on Fargate." : "The Manager runs behind API Gateway.",
    ...(key ? [] : [`${cert} holds no private key, so give 'deploy' that file, with --key.`]),
  ];
  return { text: `${HEADING}${JSON.stringify(configurationAt(file), null, 2)}\n`, facts: { peerId, ingress }, notes };
}

/** A CA that gave a TLS certificate a large key will want as much of a signing key. */
function signingKeysLike({
  publicKey,
}: X509Certificate): { name: string; spec: "RSA_3072" | "RSA_4096" }[] | undefined {
  const bits = publicKey.asymmetricKeyDetails?.modulusLength ?? 0;
  return bits > 2048 ? [{ name: "1", spec: bits > 3072 ? "RSA_4096" : "RSA_3072" }] : undefined;
}
