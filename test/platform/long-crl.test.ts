import { sign, X509Certificate } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { parseCrl } from "../../shared/platform/pki/crl.ts";
import { childrenOf, encodeElement, readElement, TAG } from "../../shared/platform/pki/der.ts";
import { CA, certify, revocationList, toDer } from "../support/openssl.ts";

const folder = mkdtempSync(join(tmpdir(), "peerway-test-"));
afterAll(() => rmSync(folder, { recursive: true }));
const issuer = certify(folder, { subject: "/CN=Issuer", extensions: CA });

/** A CRL of OpenSSL's, with its one entry repeated for the serial numbers from 0x80000000 up. */
function crlOf(count) {
  const [signed, algorithm] = childrenOf(readElement(toDer(revocationList(folder, issuer, ["80000000"]))));
  const fields = childrenOf(signed).map(({ raw }) => raw);
  const entry = readElement(fields[5]).body;
  const entries = Buffer.alloc(count * entry.length, entry);
  for (let index = 0; index < count; index++) entries.writeUInt32BE(0x8000_0000 + index, index * entry.length + 5);
  const body = encodeElement(TAG.sequence, ...fields.with(5, encodeElement(TAG.sequence, entries)));
  const signature = encodeElement(TAG.bitString, Buffer.of(0), sign("sha256", body, issuer.key));
  return encodeElement(TAG.sequence, body, algorithm.raw, signature);
}

const parse = (bytes) => parseCrl(bytes, new X509Certificate(issuer.cert), Date.now() / 1000);

test("a CRL of 500,000 entries is read and searched without an object for each", () => {
  const bytes = crlOf(500_000);
  const before = process.memoryUsage().heapUsed;
  const { revoked } = parse(bytes);
  expect(process.memoryUsage().heapUsed - before).toBeLessThan(60e6);
  const serials = ["80000000", "0080000000", "8007a11f", "8007a120", "07a11f", "018007a11f"];
  expect(serials.map((serial) => revoked.has(Buffer.from(serial, "hex")))).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
  ]);
  expect(revoked.size).toBe(500_000);
});

test("a CRL with one entry more is refused for its size", () => {
  expect(() => parse(crlOf(500_001))).toThrow("it has more entries than the limit of 500,000");
});
