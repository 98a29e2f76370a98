import { generateKeyPairSync, randomBytes } from "node:crypto";
import { createServer } from "node:https";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";
import { afterAll } from "vitest";
import { send, serve } from "../support/http.ts";
import { certify, SIGNING } from "../support/openssl.ts";

const newKey = () => ({
  ...generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" }),
  kid: "1",
});

const FORM = `<!doctype html><title>Provider</title>
<form method="post"><label>Account <input name="account"></label><button>Continue</button></form>`;

/**
 * A real `oidc-provider` at `host`, with a certificate from `authority`. Anybody in `people` signs in by typing their
 * name. `fault` may answer in its place, and `rewrite` may change what it answers.
 */
export async function startProvider(folder, authority, host, { port: outer, atEnd = afterAll } = {}) {
  const extensions = [...SIGNING, `subjectAltName=DNS:${host}`];
  const { chain, key } = certify(folder, { subject: "/CN=Provider", issuer: authority, extensions });
  const server = createServer({ cert: chain, key });
  const { port, close } = await serve(server);
  atEnd(close);
  const issuer = `https://${host}${outer === 443 ? "" : `:${port}`}`;
  const person = (name, ...roles) => ({ name, email: `${name.split(" ")[0].toLowerCase()}@example.org`, roles });
  const provider = {
    issuer,
    port,
    secret: `${randomBytes(24).toString("base64")}~ %`,
    signingKey: newKey(),
    otherKey: newKey,
    people: {
      viewer: person("Vera Viewer", "staff", "fsc-viewers"),
      approver: person("Anna Approver", "fsc-viewers", "fsc-approvers"),
      second: person("Peer Second", "fsc-approvers"),
      admin: person("Adam Admin", "fsc-admins"),
      nobody: person("Nina Nobody", "staff", "admin", "FSC-ADMINS"),
    },
    /** The `console` part of a configuration. */
    settings: (more) => ({
      issuer,
      clientId: "peerway",
      roles: { viewer: ["fsc-viewers"], approver: ["fsc-approvers"], admin: ["fsc-admins"] },
      ...more,
    }),

    /** Starts to serve the consoles at these public addresses. */
    register(...addresses) {
      const redirect_uris = addresses.map((address) => `${address}/console/callback`);
      const lifetimes = ["AccessToken", "Grant", "IdToken", "Interaction", "Session"].map((name) => [name, 3600]);
      const real = new Provider(issuer, {
        clients: [
          { client_id: "peerway", client_secret: provider.secret, redirect_uris },
          { client_id: "public", token_endpoint_auth_method: "none", redirect_uris },
        ],
        jwks: { keys: [provider.signingKey] },
        cookies: { keys: [randomBytes(16).toString("hex")] },
        claims: { profile: ["name", "roles", "realm_access"], email: ["email"] },
        features: { devInteractions: { enabled: false } },
        pkce: { required: () => true },
        ttl: Object.fromEntries(lifetimes),
        renderError: (context, out) => Object.assign(context, { body: out }),
        findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...provider.people[sub] }) }),
      });
      real.use(async (context, next) => {
        await next();
        await provider.rewrite?.(context);
      });
      const answer = real.callback();
      server.on("request", async (request, response) => {
        if (provider.fault?.(request, response)) return;
        if (!request.url.startsWith("/interaction/")) return answer(request, response);
        if (request.method === "GET") return response.setHeader("content-type", "text/html").end(FORM);
        const accountId = new URLSearchParams(await text(request)).get("account");
        if (!provider.people[accountId]) return real.interactionFinished(request, response, { error: "access_denied" });
        const { params } = await real.interactionDetails(request, response);
        const grant = new real.Grant({ accountId, clientId: params.client_id });
        grant.addOIDCScope(params.scope);
        await real.interactionFinished(request, response, {
          login: { accountId },
          consent: { grantId: await grant.save() },
        });
      });
    },
  };
  return provider;
}

/** As much of a browser as signing in takes. `visit` reaches the public API at `origin`. */
export function person({ provider, ca, visit, origin }, defaults = {}) {
  const jars = { console: new Map(), provider: new Map() };
  const withCookies = async (jar, ask, { headers, ...options } = {}) => {
    const cookie = [...jar].map((pair) => pair.join("=")).join("; ");
    const given = Object.entries({ cookie, ...headers }).filter(([, value]) => value);
    const reply = await ask({ ...options, headers: Object.fromEntries(given) });
    for (const [, name, value] of (reply.headers["set-cookie"] ?? []).map((line) => /^([^=]+)=([^;]*)/.exec(line))) {
      if (value) jar.set(name, value);
      else jar.delete(name);
    }
    return reply;
  };
  const atProvider = (url, options) => {
    const { host, hostname, pathname, search } = new URL(url, provider.issuer);
    const ask = (all) => send(`https://127.0.0.1:${provider.port}${pathname}${search}`, all);
    return withCookies(jars.provider, ask, { ...options, headers: { host }, tls: { ca, servername: hostname } });
  };
  const self = {
    cookies: jars.console,
    open: (path, options) => withCookies(jars.console, (all) => visit(path, all), { ...defaults, ...options }),
    /** Goes to the provider, and returns the path to which that sends the browser back. */
    async authorize(account) {
      let { location } = (await self.open("/console/sign-in")).headers;
      self.sentTo = new URL(location);
      while (!location.startsWith(origin)) {
        const form = location.startsWith("/interaction/") && { method: "POST", form: { account } };
        const reply = await atProvider(location, form || {});
        ({ location } = reply.headers);
        if (!location) throw new Error(reply.text);
      }
      return location.slice(origin.length);
    },
    /** Returns where the console sends the browser in the end. */
    async signIn(account) {
      const { headers } = await self.open(await self.authorize(account));
      self.session = (await self.open("/console/session")).body;
      return headers.location;
    },
    /** A call as the page makes it. */
    call: (method, path, json, headers) =>
      self.open(`/console${path}`, {
        method,
        json,
        headers: { origin, "peerway-csrf": self.session?.csrfToken, ...headers },
      }),
  };
  return self;
}
