import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const KEYS = {
  "P-256": ["EC", "ec_paramgen_curve:P-256"],
  "P-384": ["EC", "ec_paramgen_curve:P-384"],
  "P-521": ["EC", "ec_paramgen_curve:P-521"],
  "RSA-1024": ["RSA", "rsa_keygen_bits:1024"],
  "RSA-2048": ["RSA", "rsa_keygen_bits:2048"],
  "RSA-3072": ["RSA", "rsa_keygen_bits:3072"],
};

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
    if (!sameKeyAs) openssl("genpkey", "-algorithm", KEYS[key][0], "-pkeyopt", KEYS[key][1], "-out", keyFile);
    openssl("req", "-new", "-utf8", "-key", keyFile, "-subj", subject, "-out", path("csr"));
  }
  writeFileSync(path("ext"), extensions.join("\n"));
  openssl(
    ...["x509", "-req", "-in", path("csr"), "-extfile", path("ext"), "-out", certFile],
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
