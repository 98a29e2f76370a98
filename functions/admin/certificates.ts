import * as z from "zod";
import { domainName } from "../../shared/fsc/contract/content.ts";
import { announce } from "../../shared/fsc/manager/announce.ts";
import type { Manager } from "../../shared/fsc/manager/manager.ts";
import {
  certificateViews,
  installSigningCertificate,
  installTlsCertificate,
  requestCertificate,
} from "../../shared/fsc/operator/certificates.ts";
import { tlsUsesOf } from "../../shared/fsc/settings.ts";
import { type Environment, required } from "../../shared/platform/environment.ts";
import { Kms } from "../../shared/platform/keys/kms.ts";
import { TLS_USES, TlsSecret } from "../../shared/platform/keys/tls-secret.ts";
import { Conflict } from "../../shared/platform/refusal.ts";
import { hasInvisible } from "../../shared/platform/text.ts";
import { type AdminRoutes, bodyOf } from "./route.ts";

const pem = z.string().max(32_000);
const text = z
  .string()
  .min(1)
  .max(255)
  .refine((value) => !hasInvisible(value), "must be printable");

const application = z.strictObject({
  name: text.optional(),
  subject: z.record(z.string(), text).default({}),
  dnsNames: z.array(domainName).max(20).default([]),
});
const signing = z.strictObject({ cert: pem });
const tls = z.strictObject({ cert: pem, key: pem, uses: z.array(z.enum(TLS_USES)).min(1).optional() });

export function certificateRoutes(manager: Manager, environment: Environment): AdminRoutes<"/certificates"> {
  const { peer } = manager;
  const keys = { kms: new Kms(environment), arns: required(environment, "PEERWAY_SIGNING_KEYS").split(",") };
  const installed = async (now: number): Promise<object> => {
    manager.reload();
    const certificates = await certificateViews(peer, now);
    const isComplete = certificates.every(({ installed }) => installed);
    return { certificates, announcements: isComplete ? await announce(manager, now, { always: true }) : [] };
  };
  return {
    "GET /certificates": (_request, now) => certificateViews(peer, now),
    "POST /certificates/requests": async (request) => ({
      request: await requestCertificate(peer, keys, bodyOf(request, application)),
    }),
    "PUT /certificates/signing": async (request, now) => {
      await installSigningCertificate(peer, keys, bodyOf(request, signing).cert, now);
      return installed(now);
    },
    "PUT /certificates/tls": async (request, now) => {
      const { uses = tlsUsesOf(peer.settings), ...credentials } = bodyOf(request, tls);
      const absent = uses.find((use) => !tlsUsesOf(peer.settings).includes(use));
      if (absent) throw new Conflict(`This peer has no ${absent}.`);
      await installTlsCertificate(
        peer,
        uses.map((use) => new TlsSecret(environment, use)),
        credentials,
        now,
      );
      return installed(now);
    },
  };
}
