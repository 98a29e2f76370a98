import type { VNode } from "preact";
import { shortHash } from "../../../../shared/fsc/contract/contract.ts";
import { type Contract, call } from "../api.ts";
import { useSession } from "../session.ts";
import { Action } from "./action.tsx";
import { DaysField } from "./fields.tsx";
import { Peer } from "./peer.tsx";
import { Terms } from "./terms.tsx";
import { Badge, momentOf, type Tone } from "./text.tsx";

const TONES: Record<Contract["state"], Tone> = {
  proposed: "warning",
  valid: "good",
  rejected: "bad",
  revoked: "bad",
  expired: "neutral",
};
const SIGNED = { accept: "accepted", reject: "rejected", revoke: "revoked" };

export function ContractCard({ contract }: { contract: Contract }): VNode {
  const { hash, state, undelivered } = contract;
  return (
    <article class="card">
      <div class="spread">
        <Terms contract={contract} />
        <Badge tone={TONES[state]}>{state}</Badge>
      </div>
      <Signatures contract={contract} />
      {undelivered.map(({ peerId, action, nextAttempt, lastError }) => (
        <p key={peerId + action} class={lastError ? "trouble" : "quiet"}>
          <Peer id={peerId} /> has yet to receive our signature.{" "}
          {lastError && `${lastError} It is tried again at ${momentOf(nextAttempt)}.`}
        </p>
      ))}
      <div class="spread foot">
        <details>
          <summary>Contract {shortHash(hash)}</summary>
          <Details contract={contract} />
        </details>
        <Decisions contract={contract} />
      </div>
    </article>
  );
}

function Signatures({ contract: { peers, signatures, state } }: { contract: Contract }): VNode {
  return (
    <ul class="signatures">
      {peers.map((id) => {
        const own = signatures.filter(({ peerId }) => peerId === id);
        const last = own.find(({ type }) => type !== "accept") ?? own[0];
        return (
          <li key={id} class={last?.type}>
            <Peer id={id} own="We" /> ({id}){": "}
            {last
              ? `${SIGNED[last.type]} on ${momentOf(last.signedAt)}`
              : state === "proposed"
                ? "yet to decide"
                : "did not sign"}
          </li>
        );
      })}
    </ul>
  );
}

function Details({ contract: { hash, version, notBefore, notAfter, grants } }: { contract: Contract }): VNode {
  const facts = [
    ["Hash", hash],
    ["Core", version],
    ["Period", `${momentOf(notBefore)} to ${momentOf(notAfter)}`],
    ...grants.flatMap((grant) => [
      ["Grant", grant.hash],
      grant.kind === "publication"
        ? ["Protocol", grant.protocol]
        : "domainName" in grant.outway
          ? ["Outway's name", grant.outway.domainName]
          : ["Outway's key", grant.outway.publicKeyThumbprint],
    ]),
  ];
  return <dl>{facts.flatMap(([term, text]) => [<dt key={term}>{term}</dt>, <dd key={text}>{text}</dd>])}</dl>;
}

function Decisions({ contract }: { contract: Contract }): VNode {
  const { state, awaiting, hash } = contract;
  const awaitsUs = awaiting.includes(useSession().peer.fsc?.peerId ?? "") && state === "proposed";
  const decision = (type: keyof typeof SIGNED, label: string, consequence: string): VNode => (
    <Action
      key={type}
      label={label}
      tone={type === "accept" ? "primary" : "danger"}
      question={`${label} this Contract?`}
      run={() => call(`POST /contracts/{hash}/${type}`, { path: [hash] })}
      done={`Contract ${shortHash(hash)} is ${SIGNED[type]}.`}
    >
      <Terms contract={contract} />
      <Signatures contract={contract} />
      <p>{consequence}</p>
    </Action>
  );
  return (
    <div class="buttons">
      {awaitsUs && decision("reject", "Reject", "This cannot be undone. They can propose a new one.")}
      {awaitsUs && decision("accept", "Accept", "This signs it in your organisation's name. You can revoke it later.")}
      {["valid", "expired"].includes(state) && (
        <Action
          label="Renew"
          question="Propose a successor?"
          run={(field) => call("POST /contracts/{hash}/renew", { path: [hash], body: { days: Number(field("days")) } })}
          done="The successor is proposed."
        >
          <Terms contract={contract} />
          <p>It has the same Grants, and the other Peers have to accept it.</p>
          <DaysField />
        </Action>
      )}
      {!awaitsUs &&
        ["valid", "proposed"].includes(state) &&
        decision("revoke", "Revoke", "What it allows stops within seconds. This cannot be undone.")}
    </div>
  );
}
