import type { CrlSource, Group } from "../group/group.ts";
import { CertificateError, parseCertificates } from "../pki/certificate.ts";
import { CrlError, isOlder, parseCrl } from "../pki/crl.ts";
import { findPaths } from "../pki/trust.ts";
import type { Log } from "../telemetry/log.ts";
import { formatTime } from "../time/time.ts";
import { downloadCrl } from "./download.ts";
import { type CrlState, type CrlStore, crlDigest, issuerOf } from "./store.ts";

export interface RefreshContext {
  group: Group;
  crls: CrlStore;
  log: Log;
}

export interface CrlHealth {
  url: string;
  /** A sentence, when the CRL is overdue or has been out of reach for a while. */
  problem?: string;
}

const RETRY_SECONDS = 55;
const GRACE_SECONDS = 3600;

/** Fetches each CRL that is due, so that no request has to. */
export async function refreshCrls(context: RefreshContext, now: number): Promise<void> {
  const { group, crls } = context;
  await Promise.all(
    (await sourcesOf(context, now)).map(async (source) => {
      const state = await crls.state(source);
      const isSound = state?.list && !state.error && state.list.nextUpdate > now;
      const interval = isSound ? group.settings.crl.refreshMinutes * 60 - 5 : RETRY_SECONDS;
      if (!state || now - state.triedAt >= interval) await refresh(context, source, state, now);
    }),
  );
}

/** How each CRL stands. A problem shows here long before certificates are refused for it. */
export async function crlHealth(context: Pick<RefreshContext, "group" | "crls">, now: number): Promise<CrlHealth[]> {
  const { graceHours, refreshMinutes, urls } = context.group.settings.crl;
  const problemWith = (state: CrlState | undefined): string | undefined => {
    const { list, error, fetchedAt = 0 } = state ?? {};
    const failing = error && `It cannot be fetched: ${error}.`;
    if (!list) return failing;
    const deadline = `Its CA's certificates are refused from ${formatTime(list.nextUpdate + graceHours * 3600)}.`;
    if (list.nextUpdate < now) return `${failing ?? "Its CA has not renewed it."} ${deadline}`;
    return failing && now - fetchedAt > refreshMinutes * 60 + GRACE_SECONDS ? `${failing} ${deadline}` : undefined;
  };
  const all = await Promise.all(
    (await sourcesOf(context, now)).map(async (source) => {
      const state = await context.crls.state(source);
      return { source, problem: problemWith(state), isDelta: state?.list?.only === "changes" };
    }),
  );
  // A distribution point may be out of reach for good, if a mirror that works stands in for it.
  const mirrored = all
    .filter(({ source, problem, isDelta }) => urls.includes(source) && !problem && !isDelta)
    .map(({ source }) => issuerOf(source).publicKey);
  return all
    .filter(({ source }) => urls.includes(source) || !mirrored.some((key) => key.equals(issuerOf(source).publicKey)))
    .map(({ source, problem }) => ({ url: source.url, problem }));
}

async function sourcesOf({ group, crls }: Pick<RefreshContext, "group" | "crls">, now: number): Promise<CrlSource[]> {
  if (!group.settings.crl.check) return [];
  const named = (await crls.named(now)).filter((source) => {
    try {
      const chain = parseCertificates(source.issuerChain);
      return group.trust.anchors.some(({ raw }) => raw.equals(chain[0].raw)) || findPaths(group.trust, chain, now);
    } catch (error) {
      if (error instanceof CertificateError) return false;
      throw error;
    }
  });
  return [...group.settings.crl.urls, ...named];
}

async function refresh(
  { crls, log }: RefreshContext,
  source: CrlSource,
  held: CrlState | undefined,
  now: number,
): Promise<void> {
  const tried = { url: source.url, triedAt: now };
  try {
    const download = await downloadCrl(source.url, held?.etag);
    const isNew = download && crlDigest(download.bytes) !== held?.list?.digest;
    const crl = isNew ? parseCrl(download.bytes, issuerOf(source), now) : undefined;
    const list = download && crl ? await crls.writeEntries(crl, download.bytes) : held?.list;
    await crls.updateState(source, (current) => {
      if (list && current?.list && isOlder(list, current.list)) throw new CrlError("it is older than one seen before");
      return { ...tried, fetchedAt: now, etag: download ? download.etag : held?.etag, list };
    });
    if (crl) log.info("Took up a CRL", { url: source.url, entries: crl.revoked.size });
  } catch (error) {
    if (!(error instanceof CrlError)) throw error;
    log.warn("Could not refresh a CRL", { url: source.url, reason: error.message });
    await crls.updateState(source, (current) => ({ ...current, ...tried, error: error.message }));
  }
}
