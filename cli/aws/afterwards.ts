// What `peerway deploy` does once the stack stands.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { consoleUrl } from "../../functions/operator/console/urls.ts";
import { hostIn, OUTPUTS } from "../../infra/configuration/outputs.ts";
import type { Configuration } from "../../infra/configuration/read.ts";
import { toPem } from "../../shared/platform/pki/certificate.ts";
import type { Outcome } from "../action.ts";
import { Admin } from "../admin.ts";
import { commandName } from "../invocation.ts";
import { table } from "../output.ts";
import type { TlsPair } from "./certificates.ts";
import { tell } from "./session.ts";

export async function afterDeployment(
  configuration: Configuration,
  pair: () => Promise<TlsPair | undefined>,
): Promise<Outcome> {
  const { aws, settings, folder } = configuration;
  const admin = await Admin.ofStack(aws.stackName);
  const records = (admin.stack?.outputs ?? []).flatMap(({ description, value }) => {
    const host = hostIn(description);
    return host ? [{ host, target: value }] : [];
  });
  const text = [
    aws.hostedZone ? `The hosted zone ${aws.hostedZone.name} has these records:` : "Add these DNS records:",
    "",
    ...table(
      records,
      { NAME: (r) => r.host, TYPE: () => (aws.hostedZone ? "alias" : "CNAME"), VALUE: (r) => r.target },
      "",
    ),
    "",
  ];
  for (const description of [OUTPUTS.outgoingAddresses, OUTPUTS.inwayAddresses]) {
    const addresses = admin.stack?.output(description);
    if (addresses) text.push(`${description}: ${addresses}`);
  }
  if (aws.alarmEmails.length + aws.noticeEmails.length > 0) {
    text.push("An address gets alarms or notices only once it has confirmed the email from AWS.");
  }

  const command = `${commandName} --target ${aws.stackName}`;
  if (settings.console) {
    text.push(`The console is at ${consoleUrl(settings)}. To set its client secret: ${command} console secret`);
  }
  const missing = settings.fsc ? await installMissing(admin, pair) : [];
  const request = missing.includes("signing") && !missing.includes("manager") ? join(folder, "signing.csr") : undefined;
  if (request) {
    writeFileSync(request, (await admin.request("POST /certificates/requests", { body: {} })).request);
    text.push(`Have the Group's CA issue a certificate for ${request}, and run: ${command} cert install signing.pem`);
  } else if (missing.length > 0) text.push(`Install the TLS certificate: ${command} cert install FILE --key FILE`);
  else text.push(`The peer is deployed.${settings.fsc ? ` To check it: ${command} doctor` : ""}`);
  return { json: { stack: aws.stackName, records, missing, signingRequest: request }, text };
}

/** Gives the certificates that are still missing. One that is installed is left alone, since it may be newer. */
async function installMissing(admin: Admin, pair: () => Promise<TlsPair | undefined>): Promise<string[]> {
  const views = await admin.request("GET /certificates");
  const missing = views.filter(({ installed }) => !installed).map(({ use }) => use);
  const uses = missing.filter((use) => use !== "signing");
  const own = uses.length > 0 && (await pair());
  if (!own) return missing;
  tell(`Going to install the TLS certificate for the ${uses.join(", ")}.`);
  const key = own.key.export({ type: "pkcs8", format: "pem" }).toString();
  await admin.request("PUT /certificates/tls", { body: { cert: toPem(own.chain), key, uses } });
  return missing.filter((use) => use === "signing");
}
