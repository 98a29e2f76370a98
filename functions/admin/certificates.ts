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
import { prepareOutwayKey } from "../../shared/fsc/operator/renewal.ts";
import { tlsUsesOf } from "../../shared/fsc/settings.ts";
import { TLS_USES } from "../../shared/platform/keys/tls-secret.ts";
import { publicKeyThumbprint } from "../../shared/platform/pki/certificate.ts";
import { Conflict } from "../../shared/platform/refusal.ts";
import { hasInvisible } from "../../shared/platform/text.ts";
import { bodyOf } from "../admin-api.ts";
import type { OwnKeys } from "./keys.ts";
import type { AdminRoutes } from "./route.ts";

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
const tls = z.strictObject({
  cert: pem,
  key: pem,
  uses: z.array(z.enum(TLS_USES)).min(1).optional(),
  force: z.boolean().optional(),
});

export function certificateRoutes(manager: Manager, keys: OwnKeys): AdminRoutes<"/certificates"> {
  const { peer } = manager;
  const installed = async (what: string, now: number): Promise<object> => {
    manager.reload();
    const certificates = await certificateViews(peer, now);
    const isComplete = certificates.every(({ installed }) => installed);
    return {
      installed: what,
      certificates,
      announcements: isComplete ? await announce(manager, now, { always: true }) : [],
    };
  };
  return {
    "GET /certificates": (_request, now) => certificateViews(peer, now),
    "POST /certificates/requests": async (request) => ({
      request: await requestCertificate(peer, keys, bodyOf(request, application)),
    }),
    "PUT /certificates/signing": async (request, now) => {
      await installSigningCertificate(peer, keys, bodyOf(request, signing).cert, now);
      // The delivery function signs the open Contracts again.
      await manager.nudge();
      return installed("signing", now);
    },
    "PUT /certificates/tls": async (request, now) => {
      const { uses = tlsUsesOf(peer.settings), force, ...credentials } = bodyOf(request, tls);
      const absent = uses.find((use) => !tlsUsesOf(peer.settings).includes(use));
      if (absent) throw new Conflict(`This peer has no ${absent}.`);
      await installTlsCertificate(peer, uses.map(keys.secret), credentials, now, async ({ publicKey }) => {
        if (uses.includes("outway") && !force) await prepareOutwayKey(manager, publicKeyThumbprint(publicKey), now);
      });
      return installed(uses.join(" "), now);
    },
  };
}
