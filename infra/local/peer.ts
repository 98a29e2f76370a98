import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join, relative } from "node:path";
import type { KeySpec } from "@aws-sdk/client-kms";
import { createPeer } from "../../functions/fsc/peer.ts";
import { FUNCTIONS, functionsOf } from "../../functions/routes.ts";
import { CONSOLE_ROLE_VARIABLE } from "../../functions/runtime/caller.ts";
import { installSigningCertificate, installTlsCertificate } from "../../shared/fsc/operator/certificates.ts";
import { type DirectorySettings, TLS_USES } from "../../shared/fsc/settings.ts";
import { Vaults } from "../../shared/fsc/store/vaults.ts";
import { readTextFile, writeFileAtomically } from "../../shared/platform/input/files.ts";
import { Kms } from "../../shared/platform/keys/kms.ts";
import { ringVariable } from "../../shared/platform/keys/ring.ts";
import { SEALING_KEY_VARIABLE } from "../../shared/platform/keys/sealer.ts";
import { TlsSecret, tlsSecretVariable } from "../../shared/platform/keys/tls-secret.ts";
import { Table } from "../../shared/platform/table/table.ts";
import { unixNow } from "../../shared/platform/time/time.ts";
import { type Edit, editConfiguration } from "../configuration/edit.ts";
import { ringsOf, sealsSecrets } from "../configuration/needs.ts";
import { readConfiguration } from "../configuration/read.ts";
import type { ConfigurationInput } from "../configuration/schema.ts";
import { program } from "../programs/programs.ts";
import { arnOf } from "./aws/protocol.ts";
import { createKey, ensureTable } from "./aws/resources.ts";
import type { Subject, TestPki } from "./pki.ts";
import { LOOPBACK, type Ports } from "./ports.ts";
import { writeLocalAdmin } from "./target.ts";

export interface PeerPlan extends Subject {
  /** Names its folder, table and secrets. */
  label: string;
  ports: Ports;
  keySpec: KeySpec;
  directory?: boolean;
  inway?: boolean;
  outway?: boolean;
  /** What its configuration starts out with, besides the Group and FSC. */
  modules?: Omit<ConfigurationInput, "group" | "fsc">;
}

/** What the peers of a local Group share. */
export interface GroupContext {
  folder: string;
  groupId: string;
  pki: TestPki;
  aws: Record<string, string>;
  directories: DirectorySettings[];
  transactionLog?: boolean;
}

/** A peer that has all it needs, and whose processes have yet to be started. */
export interface PreparedPeer extends PeerPlan {
  folder: string;
  cert: string;
  key: string;
  environment: Record<string, string>;
}

export function httpsUrl(port: number): string {
  return `https://${LOOPBACK}:${port}`;
}

export function httpUrl(port: number): string {
  return `http://${LOOPBACK}:${port}`;
}

/** Does for a local peer what a deployment and its operator do on AWS. What an earlier start did is kept. */
export async function preparePeer(context: GroupContext, plan: PeerPlan): Promise<PreparedPeer> {
  const folder = join(context.folder, plan.label);
  const settingsFile = join(folder, "settings.json");
  const { settings } = readConfiguration(await writeConfiguration(context, plan, folder));
  if (context.transactionLog === false && settings.fsc) settings.fsc.transactionLog = false;
  await writeFileAtomically(settingsFile, JSON.stringify(settings));

  const keyArn = async (name: string, spec: KeySpec): Promise<string> => {
    const file = join(folder, `${name}-key-arn`);
    if (!existsSync(file)) await writeFileAtomically(file, await createKey(context.aws, spec));
    return readTextFile(file).trim();
  };
  const rings = ringsOf(settings).map(async ({ ring, spec, names }) => [
    ringVariable(ring),
    (await Promise.all(names.map((name) => keyArn(`${ring}-${name}`, spec)))).join(","),
  ]);
  const secrets = TLS_USES.map((use) => [
    tlsSecretVariable(use),
    arnOf("secretsmanager", `secret:${plan.label}-${use}`),
  ]);
  const environment = {
    ...context.aws,
    ...Object.fromEntries([...secrets, ...(await Promise.all(rings))]),
    AWS_ENDPOINT_URL_LAMBDA: httpUrl(plan.ports.lambda),
    PEERWAY_SETTINGS_FILE: settingsFile,
    PEERWAY_TABLE: `peerway-${plan.label}`,
    PEERWAY_SIGNING_KEYS: await keyArn("signing", plan.keySpec),
    ...(sealsSecrets(settings) && { [SEALING_KEY_VARIABLE]: await keyArn("sealing", "SYMMETRIC_DEFAULT") }),
    ...(plan.outway && { PEERWAY_OUTWAY_ADDRESS: (settings.fsc?.outwayTls ? httpsUrl : httpUrl)(plan.ports.outway) }),
    ...(settings.console && (await hostConsole(folder, plan.ports))),
    ...(settings.notices && { PEERWAY_NOTICE_TOPIC: arnOf("sns", plan.label) }),
    PEERWAY_DELIVERY_FUNCTION: functionsOf(undefined).find(([, { nudged }]) => nudged)?.[0],
    PEERWAY_ADMIN_SECRET: randomBytes(32).toString("base64url"),
  };
  await ensureTable(environment, environment.PEERWAY_TABLE);

  const prepared = { ...plan, folder, cert: join(folder, "tls.pem"), key: join(folder, "tls.key"), environment };
  await installCertificates(context.pki, prepared, environment.PEERWAY_SIGNING_KEYS);
  if (settings.fsc?.outwayTls) await installForClients(context.pki, prepared);
  await writeLocalAdmin(folder, { url: httpUrl(plan.ports.admin), secret: environment.PEERWAY_ADMIN_SECRET });
  return prepared;
}

/** The file is the user's to edit. Only the addresses are set on each start, since they follow `--port`. */
async function writeConfiguration(context: GroupContext, plan: PeerPlan, folder: string): Promise<string> {
  const path = join(folder, "peerway.config.json");
  const { root, issuerCert } = context.pki.files;
  const addresses = {
    managerAddress: httpsUrl(plan.ports.manager),
    ...(plan.inway && { inwayAddress: httpsUrl(plan.ports.inway) }),
    directories: context.directories,
  };
  const publicAddress = httpsUrl(plan.ports.public);
  const fresh: ConfigurationInput = {
    group: {
      id: context.groupId,
      trustAnchors: [relative(folder, root)],
      intermediates: [relative(folder, issuerCert)],
      ports: "any",
    },
    fsc: { peerId: plan.id, directory: plan.directory, outway: plan.outway, ...addresses },
    fetch: { addresses: "loopback", trustAnchors: [root, issuerCert].map((file) => relative(folder, file)) },
    ...plan.modules,
    publicAddress,
  };
  if (!existsSync(path)) await writeFileAtomically(path, `${JSON.stringify(fresh, null, 2)}\n`);
  // A file with a mistake in it is reported as it stands, and not edited.
  readConfiguration(path);
  const ofFsc = Object.entries(addresses).map(([name, value]): Edit => [["fsc", name], value]);
  await editConfiguration(path, [[["publicAddress"], publicAddress], ...ofFsc]);
  return path;
}

/** Puts the page where the console's function finds it, and gives that function's variables. */
async function hostConsole(folder: string, ports: Ports): Promise<Record<string, string>> {
  for (const file of FUNCTIONS.console.files ?? []) await writeFile(join(folder, file), program(file));
  return { PEERWAY_FILES: folder, PEERWAY_ADMIN_ADDRESS: httpUrl(ports.admin), [CONSOLE_ROLE_VARIABLE]: "console" };
}

/** Until the user installs another, the Outway serves HTTPS with a certificate from the test PKI. */
async function installForClients(pki: TestPki, prepared: PreparedPeer): Promise<void> {
  const vaults = new Vaults(prepared.environment, new Table(prepared.environment));
  if (!(await vaults.get("outway", "server"))) await vaults.put("outway", "server", await pki.issueTls(prepared));
}

async function installCertificates(pki: TestPki, prepared: PreparedPeer, keyArn: string): Promise<void> {
  const { environment, cert, key } = prepared;
  const peer = createPeer(environment, "set-up");
  const installed = await Promise.all([...TLS_USES, "signing"].map((use) => peer.certificates.get(use)));
  if (installed.every(Boolean) && existsSync(cert)) return;

  if (!existsSync(cert)) {
    const issued = await pki.issueTls(prepared);
    await writeFileAtomically(key, issued.key);
    await writeFileAtomically(cert, issued.cert);
  }
  const pem = { cert: readTextFile(cert), key: readTextFile(key) };
  await installTlsCertificate(
    peer,
    TLS_USES.map((use) => new TlsSecret(environment, use)),
    pem,
    unixNow(),
  );
  const kms = new Kms(environment);
  const signing = await pki.issue(prepared, await kms.publicKey(keyArn), "signing");
  await installSigningCertificate(peer, { kms, arns: [keyArn] }, signing, unixNow());
}
