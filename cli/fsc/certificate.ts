import { type Command, InvalidArgumentError } from "commander";
import { OUTPUTS } from "../../infra/configuration/outputs.ts";
import type { CertificateView } from "../../shared/fsc/operator/certificates.ts";
import type { TlsUse } from "../../shared/fsc/settings.ts";
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";
import { describeName, toPem } from "../../shared/platform/pki/certificate.ts";
import { configOption, manages } from "../action.ts";
import { passwordOption, readCredentials } from "../credentials.ts";
import { table } from "../output.ts";
import { linesOf } from "./findings.ts";
import { type Names, named } from "./peer-names.ts";

export function addCertificateCommands(program: Command): void {
  manages<{ name?: string; subject?: Record<string, string>; dns?: string[] }>(
    program
      .command("csr")
      .description("print a signing request for this peer's key in KMS")
      .option("--name <name>", "your organisation's name (default: as in an installed certificate)")
      .option("--subject <field=value>", "another part of the subject, such as C=NL; repeatable", subjectPart)
      .option("--dns <name>", "a DNS name to ask for; repeatable", (name, earlier: string[] = []) => [
        ...earlier,
        name,
      ]),
    async (admin, _args, { name, subject, dns: dnsNames }) => {
      const json = await admin.request("POST /certificates/requests", { body: { name, subject, dnsNames } });
      return { json, text: json.request.trimEnd().split("\n") };
    },
  );

  const cert = program.command("cert").description("install and inspect this peer's certificates");

  manages<{ key?: string; for?: string; force?: boolean; config: string; passwordStdin?: boolean }>(
    cert
      .command("install <file>")
      .description("check a certificate and store it: a signing certificate, or with its key one for TLS")
      .option("--key <file>", "the TLS certificate's private key, if it is not in the same file")
      .addOption(passwordOption())
      .option(
        "--for <uses>",
        "any of manager,inway,outway (default: all that this peer has), or clients for the Outway's HTTPS",
      )
      .option("--force", "give the Outway a new key even though Contracts are bound to its present one")
      .addOption(configOption()),
    async (admin, [file], options) => {
      const { chain, key } = await readCredentials({ cert: file, key: options.key }, options);
      if (options.for && !key) throw new InvalidRequest("A TLS certificate needs its private key, with --key.");
      const [, ...others] = chain;
      for (const { subject, serialNumber } of others.filter(({ ca }) => !ca)) {
        process.stderr.write(
          `Leaving out ${describeName(subject)}, serial ${serialNumber}, which the file also holds.\n`,
        );
      }
      if (key && options.for === "clients") {
        const pair = { cert: toPem(chain), key: key.export({ type: "pkcs8", format: "pem" }).toString() };
        const json = await admin.request("PUT /certificates/clients", { body: pair });
        return {
          json,
          text: "The certificate is installed. With fsc.outwayTls, the Outway serves it within a minute.",
        };
      }
      const json = key
        ? await admin.request("PUT /certificates/tls", {
            body: {
              cert: toPem(chain),
              key: key.export({ type: "pkcs8", format: "pem" }).toString(),
              // The peer refuses a use that it does not know.
              uses: options.for?.split(",") as TlsUse[] | undefined,
              force: options.force,
            },
          })
        : await admin.request("PUT /certificates/signing", { body: { cert: toPem(chain) } });
      const lines = ({ full, within }: Names): string[] => [
        "The certificate is installed.",
        ...nextSteps(json.certificates),
        ...json.announcements.map(({ directory, error }) =>
          error
            ? `${full(directory)} has yet to be told, which is tried every minute. ${within(error)}`
            : `Announced to ${full(directory)}.`,
        ),
      ];
      if (!key) {
        const findings = await admin.request("GET /doctor");
        return named(admin, { ...json, findings }, (names) => [
          ...lines(names),
          "",
          "What 'peerway doctor' finds:",
          ...linesOf(findings, names),
        ]);
      }
      const { stack } = admin;
      const arn = (options.for?.split(",").includes("manager") ?? true) && stack?.output(OUTPUTS.managerCertificate);
      if (!stack || !arn) return named(admin, json, lines);
      const { renewInAcm } = await import("../aws/renew.ts");
      const acm = await renewInAcm({ stackName: stack.name, arn, config: options.config, chain, key });
      return named(admin, { ...json, acm }, (names) => [...lines(names), ...acm.notes]);
    },
  );

  manages(cert.command("list").description("show the certificates, and which are missing"), async (admin) => {
    const json = await admin.request("GET /certificates");
    const columns = {
      USE: ({ use }: CertificateView) => use,
      UNTIL: ({ notAfter = "missing" }: CertificateView) => notAfter.split("T")[0],
      SUBJECT: ({ subject }: CertificateView) => subject,
    };
    return { json, text: [...table(json, columns, ""), ...nextSteps(json)] };
  });
}

function nextSteps(certificates: CertificateView[]): string[] {
  return certificates
    .filter(({ installed }) => !installed)
    .map(({ use }) =>
      use === "signing"
        ? "There is no signing certificate yet. Have one issued for 'peerway csr', then: peerway cert install FILE"
        : `There is no ${use} certificate yet: peerway cert install FILE --key FILE --for ${use}`,
    );
}

function subjectPart(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, field, value] = /^(\w+)=(.+)$/s.exec(text) ?? [];
  if (!field || !value) throw new InvalidArgumentError("It must be FIELD=VALUE, such as C=NL.");
  return { ...earlier, [field]: value };
}
