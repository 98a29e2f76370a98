import type { VNode } from "preact";
import { shortHash } from "../../shared/fsc/contract/contract.ts";
import type { Contract } from "../api.ts";
import { momentOf, rich, type Text, t } from "../words.ts";
import { FirstApproval } from "./approvals.tsx";
import { Decisions, useStanding } from "./decisions.tsx";
import { Peer } from "./peer.tsx";
import { Signatures } from "./signatures.tsx";
import { AccessLink, AuditLink, Terms } from "./terms.tsx";
import { Badge, English, type Tone } from "./text.tsx";

export const CONTRACT_TONES: Record<Contract["state"], Tone> = {
  proposed: "warning",
  valid: "good",
  rejected: "bad",
  revoked: "bad",
  expired: "neutral",
};

export function ContractCard({ contract }: { contract: Contract }): VNode {
  const { hash, state, undelivered } = contract;
  const { first } = useStanding(contract);
  return (
    <article class="card">
      <div class="spread">
        <Terms contract={contract} />
        <Badge tone={CONTRACT_TONES[state]} text={state} />
      </div>
      <Signatures contract={contract} />
      {first && <FirstApproval approval={first} />}
      {undelivered.map(({ peerId, action, nextAttempt, lastError }) => (
        <p key={peerId + action} class={lastError ? "trouble" : "quiet"}>
          {rich("{peer} has yet to receive our signature.", { peer: <Peer id={peerId} /> })}{" "}
          {lastError && t("It is tried again at {time}.", { time: momentOf(nextAttempt) })}{" "}
          <English>{lastError}</English>
        </p>
      ))}
      <div class="spread foot">
        <details>
          <summary>Contract {shortHash(hash)}</summary>
          <Details contract={contract} />
          <p>
            {t("Access")}:{" "}
            {contract.accesses?.map(({ id }) => (
              <AccessLink key={id} id={id} />
            ))}
          </p>
          <p>
            <AuditLink hash={hash} />
          </p>
        </details>
        <Decisions contract={contract} />
      </div>
    </article>
  );
}

function Details({ contract: { hash, version, notBefore, notAfter, grants } }: { contract: Contract }): VNode {
  const facts: [Text, string][] = [
    ["Hash", hash],
    ["Core", version],
    ["Period", t("{start} to {end}", { start: momentOf(notBefore), end: momentOf(notAfter) })],
    ...grants.flatMap((grant): [Text, string][] => [
      ["Grant", grant.hash],
      grant.kind === "publication"
        ? ["Protocol", grant.protocol]
        : "domainName" in grant.outway
          ? ["Outway's name", grant.outway.domainName]
          : ["Outway's key", grant.outway.publicKeyThumbprint],
    ]),
  ];
  return <dl>{facts.flatMap(([term, text]) => [<dt key={term}>{t(term)}</dt>, <dd key={text}>{text}</dd>])}</dl>;
}
