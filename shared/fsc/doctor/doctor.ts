import * as z from "zod";
import { formatTime } from "../../platform/time/time.ts";
import { mapConcurrently } from "../../platform/time/work.ts";
import { accessId, accessOf } from "../access/access.ts";
import { boundLinks } from "../access/binding.ts";
import { describeParties } from "../access/link.ts";
import { AccessReader } from "../access/read.ts";
import { shortHash } from "../contract/contract.ts";
import { stateOf } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { peerListings } from "../manager/client.ts";
import type { ClientContext } from "../manager/manager.ts";
import { standingsOf } from "../operator/accesses.ts";
import { certificateViews } from "../operator/certificates.ts";
import { accessListed, type Published, publishedBy } from "../operator/directory.ts";
import { openPublications } from "../operator/services.ts";
import { needingAttention } from "../operator/survey.ts";
import type { DirectorySettings } from "../settings.ts";
import { examineCertificates, type PrivateKeys } from "./certificates.ts";
import { examineDelegations } from "./delegation.ts";
import { examine, type Finding, ok, problem, warning } from "./finding.ts";
import { examineBindings, examinePaths } from "./paths.ts";
import { examineServices } from "./services.ts";

const MAX_OF_A_KIND = 100;

const NO_DIRECTORY = "There is none, so no Service can be published, and other Peers must be given by their address.";

/** Looks at everything that a call depends on, and says how to mend what is wrong. It changes nothing. */
export async function diagnose(context: ClientContext, keys: PrivateKeys, now: number): Promise<Finding[]> {
  const { peer } = context;
  const views = await certificateViews(peer, now);
  const missing = views.filter(({ installed }) => !installed).map(({ use }) => use);
  // Without these certificates every other check would fail too, with misleading advice.
  if (missing.includes("manager") || missing.includes("signing")) return examineCertificates(peer, keys, now);
  const [services, links] = await Promise.all([peer.services.all(), boundLinks(peer, now)]);
  const skipped = Math.max(services.length, links.length) > MAX_OF_A_KIND;
  const names = services.slice(0, MAX_OF_A_KIND).map(({ name }) => name);
  const hasDirectory = peer.settings.directory || peer.settings.directories.length > 0;
  let published: Promise<Published> | undefined;
  const ours = (): Promise<Published> => {
    published ??= publishedBy(context, peer.id);
    return published;
  };
  const findings = await Promise.all([
    examineCertificates(peer, keys, now),
    examinePaths(
      context,
      keys,
      missing.includes("outway") ? [] : links.slice(0, MAX_OF_A_KIND),
      now,
      !missing.includes("inway"),
    ),
    examineBindings(links),
    hasDirectory
      ? []
      : [{ check: "directory", ...warning(NO_DIRECTORY, "Add the Group's to fsc.directories, and deploy.") }],
    ...peer.settings.directories.map((directory) => examineDirectory(context, directory)),
    ...(hasDirectory ? names : []).map((name) => examinePublication(peer, name, ours, now)),
    examineServices(peer, keys, services.slice(0, MAX_OF_A_KIND), now),
    examineDelegations(peer, names, now),
    examineContracts(peer, now),
    skipped
      ? [
          {
            check: "doctor",
            ...warning("Only the first 100 Services and links were looked at.", "See 'peerway link list'."),
          },
        ]
      : [],
  ]);
  return findings.flat();
}

function examineDirectory({ peer, client }: ClientContext, directory: DirectorySettings): Promise<Finding> {
  return examine(
    `directory ${directory.peerId}`,
    "Check fsc.directories, or tell the Directory's operator.",
    async () => {
      const path = `/peers?${new URLSearchParams({ peer_id: peer.id })}`;
      const { peers } = await client.read(directory, { method: "GET", path }, z.object({ peers: peerListings }));
      const listed = peers.items.find(({ id }) => id === peer.id)?.manager_address;
      if (listed === peer.settings.managerAddress) return ok("It has this peer's address.");
      return problem(
        listed ? `It has this peer at ${listed}.` : "It does not know this peer.",
        "Run: peerway directory announce",
      );
    },
  );
}

function examinePublication(
  peer: LocalPeer,
  name: string,
  ours: () => Promise<Published>,
  now: number,
): Promise<Finding> {
  return examine(`service ${name}`, "Tell the Directory's operator.", async () => {
    const open = await openPublications(peer, name, now);
    const valid = open.filter(({ record }) => stateOf(record, now) === "valid");
    const pending = open[0]?.record;
    if (!pending)
      return warning("It is not published, so other Peers cannot find it.", `Run: peerway service publish ${name}`);
    if (valid.length === 0)
      return warning(
        "Its publication is not valid yet.",
        `See: peerway contract show ${shortHash(pending.contract.hash)}`,
      );
    const { services, doubt } = await ours();
    const listed = new Set(services.map((service) => accessId(accessListed(service))));
    const missing = valid.find(({ grant }) => !listed.has(accessId({ ...accessOf(grant), directory: undefined })));
    if (!missing) return ok("A Directory lists it.");
    if (doubt) throw doubt;
    const parties = describeParties(accessOf(missing.grant));
    return problem(
      `Its publication${parties && `${parties},`} is valid, and no Directory lists it.`,
      `Run: peerway contract pull ${shortHash(missing.record.contract.hash)}`,
    );
  });
}

async function examineContracts(peer: LocalPeer, now: number): Promise<Finding[]> {
  const { undecided, expiring, undelivered } = await needingAttention(peer, now);
  const about = (hash: string, message: string, command: string): Finding => ({
    check: `contract ${shortHash(hash)}`,
    ...warning(message, `Run: peerway contract ${command} ${shortHash(hash)}`),
  });
  const reader = await AccessReader.at(peer, now);
  const ofExpiring = await mapConcurrently(expiring, 10, async (record) => {
    const { hash, notAfter } = record.contract;
    const ends = `It ends at ${formatTime(notAfter)}.`;
    const standings = await standingsOf(reader, record);
    const [renewal] = standings.every(({ pending }) => pending.length > 0) ? (standings[0]?.pending ?? []) : [];
    if (!renewal) return about(hash, ends, "renew");
    return {
      ...about(renewal, `${ends} Its renewal is proposed, and is not valid yet.`, "show"),
      check: `contract ${shortHash(hash)}`,
    };
  });
  return [
    ...undecided.map(({ contract }) => about(contract.hash, "It awaits your decision.", "show")),
    ...ofExpiring,
    ...undelivered.flatMap(({ contract, deliveries }) =>
      deliveries.flatMap(({ peerId, lastError }) =>
        lastError
          ? [about(contract.hash, `Peer ${peerId} has yet to receive our signature. ${lastError}`, "show")]
          : [],
      ),
    ),
  ];
}
