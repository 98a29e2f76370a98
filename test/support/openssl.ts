import { execFileSync } from "node:child_process";
import { createPublicKey, generateKeyPairSync, randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

function newKey(name) {
  const [kind, size] = name.split("-");
  const options = kind === "RSA" ? { modulusLength: Number(size) } : { namedCurve: name };
  return generateKeyPairSync(kind === "RSA" ? "rsa" : "ec", options).privateKey.export({
    type: "pkcs8",
    format: "pem",
  });
}

export const CA = ["basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign,cRLSign"];
export const SIGNING = ["keyUsage=critical,digitalSignature"];
export const TLS = [...SIGNING, "extendedKeyUsage=serverAuth,clientAuth", "subjectAltName=IP:127.0.0.1,DNS:localhost"];
export const PSS = ["-sigopt", "rsa_padding_mode:pss", "-sigopt", "rsa_pss_saltlen:digest"];

let lists = 0;

export function openssl(...args) {
  return execFileSync("openssl", args, { encoding: "utf8", stdio: "pipe" });
}

/**
 * Has OpenSSL make a certificate: for a new key, for the key of `sameKeyAs`, or for the request `csr`. Without an
 * `issuer` it is self-signed. `chain` leaves out the root.
 */
export function certify(
  folder,
  { subject, issuer, extensions, key = "P-256", days = 30, options = [], sameKeyAs, csr },
) {
  const serial = `01${randomBytes(8).toString("hex")}`;
  const path = (ending) => join(folder, `${serial}.${ending}`);
  const [certFile, keyFile] = [path("pem"), sameKeyAs?.keyFile ?? path("key")];
  if (csr) writeFileSync(path("csr"), csr);
  else {
    if (!sameKeyAs) writeFileSync(keyFile, newKey(key));
    writeFileSync(path("pub"), createPublicKey(readFileSync(keyFile)).export({ type: "spki", format: "pem" }));
    // One process is enough, unless the subject needs the -utf8 that only `req` has.
    if (/[^ -~]/.test(subject)) openssl("req", "-new", "-utf8", "-key", keyFile, "-subj", subject, "-out", path("csr"));
  }
  writeFileSync(path("ext"), extensions.join("\n"));
  openssl(
    "x509",
    ...(existsSync(path("csr"))
      ? ["-req", "-in", path("csr")]
      : ["-new", "-subj", subject, "-force_pubkey", path("pub")]),
    ...["-extfile", path("ext"), "-out", certFile],
    ...["-days", String(days), "-set_serial", `0x${serial}`, ...options],
    ...(issuer ? ["-CA", issuer.certFile, "-CAkey", issuer.keyFile] : ["-signkey", keyFile]),
  );
  const cert = readFileSync(certFile, "utf8");
  const chain = issuer ? cert + issuer.chain : "";
  return { certFile, keyFile, serial, cert, chain, key: csr ? undefined : readFileSync(keyFile, "utf8") };
}

/** The issuing CA of a local Group, as `certify` takes it. */
export function issuerOf({ issuerCert, issuerKey }) {
  return { certFile: issuerCert, keyFile: issuerKey, chain: readFileSync(issuerCert, "utf8") };
}

/** Has OpenSSL make a CRL in PEM. `sections` is added to its configuration, where `[list]` has the CRL's extensions. */
export function revocationList(folder, issuer, serials, { hours = 48, sections = ["[list]"], options = [] } = {}) {
  const path = (ending) => join(folder, `crl-${lists}.${ending}`);
  lists++;
  writeFileSync(
    path("index"),
    serials
      .map((serial) => `R\t491231235959Z\t240101000000Z,keyCompromise\t${serial.toUpperCase()}\tunknown\t/CN=x\n`)
      .join(""),
  );
  writeFileSync(path("number"), lists.toString(16).padStart(8, "0"));
  const ca = [
    `database=${path("index")}`,
    `crlnumber=${path("number")}`,
    "default_md=sha256",
    "unique_subject=no",
    "crl_extensions=list",
  ];
  writeFileSync(path("cnf"), ["[ca]", "default_ca=own", "[own]", ...ca, ...sections].join("\n"));
  const signer = ["-cert", issuer.certFile, "-keyfile", issuer.keyFile];
  openssl(
    "ca",
    "-gencrl",
    "-config",
    path("cnf"),
    ...signer,
    "-crlhours",
    String(hours),
    "-out",
    path("pem"),
    ...options,
  );
  return readFileSync(path("pem"));
}

export const toDer = (pem) => Buffer.from(String(pem).replace(/-----[^-]+-----/g, ""), "base64");
