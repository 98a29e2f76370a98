import { createHash, createPrivateKey, X509Certificate } from "node:crypto";
import { createServer } from "node:https";
import { text } from "node:stream/consumers";
import { CompactSign } from "jose";
import { now } from "./contracts.ts";
import { send, serve } from "./http.ts";
import { certify, SIGNING, TLS } from "./openssl.ts";

const ALGORITHMS = { "P-256": "ES256", "P-384": "ES384", "P-521": "ES512", "RSA-2048": "RS512" };

export const x5t = (pem) => createHash("sha256").update(new X509Certificate(pem).raw).digest("base64url");

export const keyThumbprint = (pem) =>
  createHash("sha256")
    .update(new X509Certificate(pem).publicKey.export({ type: "spki", format: "der" }))
    .digest("hex");

export const x5c = (chain) =>
  chain.match(/(?<=CERTIFICATE-----\n)[^-]+(?=-----END)/g).map((lines) => lines.replaceAll("\n", ""));

/**
 * A Peer that shares no code with Peerway. OpenSSL makes its certificates, and it signs with another certificate
 * than it connects with. Its Manager publishes its keys and records what it is sent; `answer` overrides it.
 */
export async function foreignPeer({ folder, issuer, ca, id, name = `Foreign ${id}`, key = "P-256", extensions = [] }) {
  const subject = (commonName) => `/serialNumber=${id}/O=${name}/CN=${commonName}`;
  const certificate = certify(folder, { subject: subject("tls"), issuer, extensions: [...TLS, ...extensions] });
  const signing = certify(folder, {
    subject: subject("signing"),
    issuer,
    extensions: [...SIGNING, ...extensions],
    key,
  });
  const tls = { cert: certificate.chain, key: certificate.key, ca };

  const server = createServer({ ...tls, requestCert: true }, async (request, response) => {
    const body = await text(request).catch(() => "");
    const call = { method: request.method, url: request.url, headers: request.headers, body };
    const isKeySet = call.url === "/v1/.well-known/jwks.json";
    if (call.method !== "GET") peer.received.push(call);
    const keys = () => ({ keys: peer.published.map(({ chain }) => ({ kty: "EC", x5c: x5c(chain) })) });
    const usual = isKeySet ? { status: 200, json: keys() } : { status: call.method === "GET" ? 404 : 201 };
    const { status, json, raw, headers } = (await peer.answer?.(call, response)) ?? usual;
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(raw ?? JSON.stringify(json));
  });
  const { port, close } = await serve(server);

  const peer = {
    id,
    name,
    tls,
    certificate,
    signing,
    close,
    manager: `https://127.0.0.1:${port}`,
    thumbprint: keyThumbprint(certificate.cert),
    published: [signing],
    received: [],
    answer: undefined,

    /** Another certificate with this Peer's name in it. */
    certify: (options) => certify(folder, { subject: subject("other"), issuer, extensions: SIGNING, ...options }),

    jws: (payload, { signer = signing, alg = ALGORITHMS[key], header } = {}) =>
      new CompactSign(Buffer.from(JSON.stringify(payload)))
        .setProtectedHeader({ alg, "x5t#S256": x5t(signer.cert), ...header })
        .sign(createPrivateKey(signer.key)),

    sign: ({ hash }, type = "accept", { payload, ...options } = {}) =>
      peer.jws({ contract_content_hash: hash, type, signed_at: now(), ...payload }, options),

    call: (to, method, path, options = {}) =>
      send(`${to.manager}/v1${path}`, {
        method,
        tls,
        ...options,
        headers: { "fsc-manager-address": peer.manager, ...options.headers },
      }),

    get: (to, path) => peer.call(to, "GET", path),

    /** `action` is `submit`, or a type of signature. */
    async put(to, action, contract, { signature, hash = contract.hash, ...options } = {}) {
      const json = {
        [contract.version === "1.1" ? "contract_content" : "content"]: contract.content,
        signature: signature ?? (await peer.sign(contract, action === "submit" ? "accept" : action)),
      };
      if (action === "submit") return peer.call(to, "POST", "/contracts", { json, ...options });
      return peer.call(to, "PUT", `/contracts/${hash}/${action}`, { json, ...options });
    },

    submit: (to, contract, options) => peer.put(to, "submit", contract, options),

    token(to, scope, changes, options) {
      const form = Object.entries({ grant_type: "client_credentials", scope, client_id: id, ...changes });
      return peer.call(to, "POST", "/token", { form: form.filter(([, value]) => value !== undefined), ...options });
    },
  };
  return peer;
}
