import type { VNode } from "preact";
import { holderOf, shortAccessId } from "../../shared/fsc/access/access.ts";
import { type HistoryEntry, isNearEnd, lastToEnd, requestOf } from "../../shared/fsc/access/history.ts";
import { describeRequest } from "../../shared/fsc/access/wording.ts";
import { digestOf } from "../../shared/fsc/contract/contract.ts";
import { call, type Item } from "../api.ts";
import { useSession } from "../session.ts";
import { counted, dayOf, language, rich, t } from "../words.ts";
import { Action } from "./action.tsx";
import { CONTRACT_TONES } from "./contract.tsx";
import { Decisions } from "./decisions.tsx";
import { useLoad } from "./loading.tsx";
import { PeerWithId } from "./peer.tsx";
import { Table } from "./table.tsx";
import { AccessLink, AuditLink, ContractLink, Properties, Sentence } from "./terms.tsx";
import { Badge, English } from "./text.tsx";

type Access = Item<"GET /accesses">;

const TONES = { proposed: "warning", valid: "good", ended: "neutral" } as const;
const MAX_PENDING_SHOWN = 3;

/** Who may call what for whom, and the Contracts that say so. In a list, the history is folded. */
export function AccessCard({ access, isAlone }: { access: Access; isAlone?: boolean }): VNode {
  const { id, state, history, contracts, ending, problem, hasMore } = access;
  const ownPeerId = useSession().peer.fsc?.peerId ?? "";
  const pending = history.filter((entry) => entry.state === "proposed");
  const last = lastToEnd(history.filter((entry) => entry.state === "valid"));
  const isOursToRenew = last && pending.length === 0 && holderOf(access) === ownPeerId;
  // The buttons are those of the one Contract that needs us.
  const acute =
    pending.find(({ awaiting }) => awaiting.includes(ownPeerId)) ??
    (isOursToRenew && (isAlone || isNearEnd(last, Date.now() / 1000)) ? last : undefined);
  return (
    <article class="card">
      <div class="spread">
        <Meaning access={access} />
        <Badge tone={TONES[state]} text={state} />
      </div>
      {problem && (
        <p class="trouble">
          <English>{problem}</English>
        </p>
      )}
      {pending.slice(0, MAX_PENDING_SHOWN).map((entry) => (
        <p key={entry.grantHash} class="trouble">
          {rich(
            entry.awaiting.includes(ownPeerId)
              ? "Contract {contract} awaits your decision."
              : "Contract {contract} is proposed, and is not valid yet.",
            {
              contract: <ContractLink hash={entry.hash} />,
            },
          )}{" "}
          {describeRequest(requestOf(access, entry), language())}
        </p>
      ))}
      {ending && pending.length === 0 && (
        <p class="quiet">
          {rich("A person ended Contract {contract}, so no program asks for this access again.", {
            contract: <ContractLink hash={ending.hash} />,
          })}
        </p>
      )}
      <details open={isAlone}>
        <summary>{counted(contracts.length, "History: 1 Contract", "History: {count} Contracts")}</summary>
        <History history={history} />
        {hasMore && <p class="quiet">{t("Earlier Contracts are left out.")}</p>}
      </details>
      <div class="spread foot">
        <a class="id" href={`#/contracts/${id}`}>
          {shortAccessId(id)}
        </a>
        <div class="buttons">
          {acute && <DecisionsOn hash={acute.hash} />}
          {state !== "ended" && !(state === "proposed" && acute && contracts.length === 1) && <End access={access} />}
        </div>
      </div>
    </article>
  );
}

function Meaning({ access }: { access: Access }): VNode {
  const { state, notAfter, history, properties, externalReference: claim, delegatorId } = access;
  const wasValid = history.some(({ awaiting }) => awaiting.length === 0);
  const mode =
    state === "valid" ? "may" : state === "proposed" ? "may not yet" : wasValid ? "may no longer" : "may not";
  const terms = <Sentence access={access} mode={mode} />;
  const ownPeerId = useSession().peer.fsc?.peerId;
  const { peerId, serviceDelegator, caller, delegator, directory } = access;
  const others = new Set(
    [caller, delegator, peerId, serviceDelegator, directory].filter((id) => id && id !== ownPeerId),
  );
  return (
    <div class="terms">
      {notAfter ? rich("{terms} until {end}.", { terms, end: dayOf(notAfter) }) : <>{terms}.</>}
      {delegatorId !== undefined && (
        <p>
          {rich("This is for {name} ({id}), by reference to an agreement.", {
            name: <bdi class="peer">{claim?.delegatorName}</bdi>,
            id: <bdi>{delegatorId}</bdi>,
          })}
        </p>
      )}
      <Properties properties={properties} kind={access.kind} />
      {[...others].map((id) => (
        <small key={id}>
          <PeerWithId id={id ?? ""} />
        </small>
      ))}
    </div>
  );
}

function History({ history }: { history: HistoryEntry[] }): VNode {
  return (
    <Table
      rows={history}
      keyOf={({ grantHash }) => grantHash}
      columns={{
        Contract: ({ hash }) => <ContractLink hash={hash} />,
        State: ({ state }) => <Badge tone={CONTRACT_TONES[state]} text={state} />,
        Period: ({ notBefore, notAfter }) => t("{start} to {end}", { start: dayOf(notBefore), end: dayOf(notAfter) }),
        "Audit trail": ({ hash }) => <AuditLink hash={hash} />,
      }}
      empty={t("Its Contracts have been removed.")}
    />
  );
}

function DecisionsOn({ hash }: { hash: string }): VNode | null {
  const { value } = useLoad(() => call("GET /contracts/{hash}", { path: [digestOf(hash)] }), [hash]);
  return value ? <Decisions contract={value} mayRevoke={false} /> : null;
}

function End({ access }: { access: Access }): VNode {
  const { id, valid, pending, sharedWith } = access;
  return (
    <Action
      needs="POST /accesses/{id}/end"
      label="End access"
      tone="danger"
      question={t("End this access?")}
      run={() => call("POST /accesses/{id}/end", { path: [id], body: { withOthers: sharedWith } })}
      done={t("The access has ended.")}
    >
      <Meaning access={access} />
      <p>
        {counted(
          valid.length + pending.length,
          "This ends its open Contract.",
          "This ends its {count} open Contracts.",
        )}{" "}
        {t("Calls stop within seconds, and only a person can ask for it again. This cannot be undone.")}
      </p>
      {sharedWith.length > 0 && (
        <p class="trouble">
          {t("A Contract ends as a whole, so this also takes away what it gives here:")}{" "}
          {sharedWith.map((other) => (
            <AccessLink key={other} id={other} />
          ))}
        </p>
      )}
    </Action>
  );
}
