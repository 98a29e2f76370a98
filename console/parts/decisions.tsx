import type { VNode } from "preact";
import type { Approval } from "../../functions/operator/console/public/approvals.ts";
import { digestOf, type Grant, proposersOf, shortHash } from "../../shared/fsc/contract/contract.ts";
import { type Contract, call } from "../api.ts";
import { useSession } from "../session.ts";
import { rich, type Text, t } from "../words.ts";
import { Action } from "./action.tsx";
import { FirstApproval, orNoted, RENEW, Withdraw } from "./approvals.tsx";
import { DaysField } from "./fields.tsx";
import { Signatures } from "./signatures.tsx";
import { AccessLink, ContractLink, Terms } from "./terms.tsx";

const WORDS = {
  accept: ["Accept", "Accept this Contract?", "Contract {hash} is accepted."],
  reject: ["Reject", "Reject this Contract?", "Contract {hash} is rejected."],
  revoke: ["Revoke", "Revoke this Contract?", "Contract {hash} is revoked."],
} as const;

interface Standing {
  awaitsUs: boolean;
  isRenewable: boolean;
  takesTwo: boolean;
  /** What one person has approved, while another still can. */
  first?: Approval;
  isOwnApproval: boolean;
}

export function useStanding({ hash, state, awaiting, grants, accesses = [] }: Contract): Standing {
  const { peer, signedIn } = useSession();
  const ownPeerId = peer.fsc?.peerId ?? "";
  const awaitsUs = awaiting.includes(ownPeerId) && state === "proposed";
  const isRenewed = accesses.length > 0 && accesses.every(({ pending }) => pending.length > 0);
  const isRenewable =
    ["valid", "expired"].includes(state) &&
    !isRenewed &&
    grants.every((grant) => proposersOf(grant as Grant).includes(ownPeerId));
  const isOpen = ({ call }: Approval): boolean => (call.route === RENEW ? isRenewable : awaitsUs);
  const first = signedIn?.approvals?.find((approval) => approval.hash === hash && isOpen(approval));
  const isOwnApproval = first !== undefined && first.by.sub === signedIn?.person.sub;
  return { awaitsUs, isRenewable, takesTwo: signedIn?.approvals !== undefined, first, isOwnApproval };
}

/** The buttons by which somebody decides on a Contract, as far as their role goes. */
export function Decisions({ contract, mayRevoke = true }: { contract: Contract; mayRevoke?: boolean }): VNode {
  const { awaitsUs, isRenewable, takesTwo, first, isOwnApproval } = useStanding(contract);
  const path = [digestOf(contract.hash)];
  const isFirst = takesTwo && !first;
  const decision = (type: keyof typeof WORDS, consequence: Text): VNode => {
    const [label, question, done] = WORDS[type];
    const others = type === "accept" ? [] : otherContracts(contract);
    const run = async (field: (name: string) => string): Promise<string | undefined> => {
      const reply = await call(`POST /contracts/{hash}/${type}`, { path });
      if (!field("whole")) return orNoted(reply) ?? stillHolding(type, reply);
      const ids = contract.accesses?.flatMap(({ id, sharedWith }) => [id, ...sharedWith]);
      for (const { id } of contract.accesses ?? [])
        await call("POST /accesses/{id}/end", { path: [id], body: { withOthers: ids } });
      return t("The access has ended.");
    };
    return (
      <Action
        key={type}
        needs={`POST /contracts/{hash}/${type}`}
        label={label}
        tone={type === "accept" ? "primary" : "danger"}
        question={t(question)}
        run={run}
        done={t(done, { hash: shortHash(contract.hash) })}
      >
        <Terms contract={contract} />
        <Signatures contract={contract} />
        {others.length > 0 ? <WholeAccess contract={contract} others={others} /> : <p>{t(consequence)}</p>}
      </Action>
    );
  };
  const signing = isFirst
    ? "Nothing is signed until a second person approves too."
    : "This signs it in your organisation's name. You can revoke it later.";
  return (
    <div class="buttons">
      {first && <Withdraw approval={first} />}
      {awaitsUs && decision("reject", "This cannot be undone. They can propose a new one.")}
      {awaitsUs && !isOwnApproval && decision("accept", signing)}
      {isRenewable && !isOwnApproval && (
        <Action
          needs={RENEW}
          label="Renew"
          question={t("Propose a successor?")}
          run={(field) =>
            call(RENEW, { path, body: { days: first ? first.call.body?.days : Number(field("days")) } }).then(orNoted)
          }
          done={t("The successor is proposed.")}
        >
          <Terms contract={contract} hasPeriod={false} />
          <Signatures contract={contract} />
          <p>
            {t("It has the same Grants, and the other Peers have to accept it.")} {t(signing)}
          </p>
          {first ? <FirstApproval approval={first} /> : <DaysField />}
        </Action>
      )}
      {!awaitsUs &&
        mayRevoke &&
        ["valid", "proposed"].includes(contract.state) &&
        decision("revoke", "What it allows stops within seconds. This cannot be undone.")}
    </div>
  );
}

/** The other open Contracts of its accesses, the valid ones first. */
function otherContracts({ hash, accesses = [] }: Contract): string[] {
  const all = [...accesses.flatMap(({ valid }) => valid), ...accesses.flatMap(({ pending }) => pending)];
  return [...new Set(all)].filter((other) => other !== hash);
}

/** What to say if the access outlasts a Contract that was just ended. */
function stillHolding(type: keyof typeof WORDS, { hash, accesses = [] }: Contract): string | undefined {
  const [holding] = accesses.flatMap(({ valid }) => valid);
  if (type === "accept" || !holding) return undefined;
  const ended = t(WORDS[type][2], { hash: shortHash(hash) });
  return `${ended} ${t("The access goes on under Contract {hash}.", { hash: shortHash(holding) })}`;
}

/** For the dialog that ends one of several Contracts. Most who press that button mean the access, so that is the default. */
function WholeAccess({ contract: { accesses = [] }, others }: { contract: Contract; others: string[] }): VNode {
  const isValid = accesses.some(({ valid }) => valid.some((hash) => others.includes(hash)));
  const own = accesses.map(({ id }) => id);
  const shared = [...new Set(accesses.flatMap(({ sharedWith }) => sharedWith))].filter((id) => !own.includes(id));
  const contracts = others
    .slice(0, 5)
    .flatMap((hash, index) => [index > 0 && ", ", <ContractLink key={hash} hash={hash} />]);
  return (
    <>
      <p class="trouble">
        {rich(
          isValid
            ? "If you end only this one, the access goes on under Contract {contracts}."
            : "If you end only this one, Contract {contracts} can still give the same access.",
          { contracts },
        )}
      </p>
      <label class="check">
        <input name="whole" type="checkbox" defaultChecked />{" "}
        {t("End the whole access, so that calls stop within seconds")}
      </label>
      {shared.length > 0 && (
        <p class="trouble">
          {t("A Contract ends as a whole, so this also takes away what it gives here:")}{" "}
          {shared.map((id) => (
            <AccessLink key={id} id={id} />
          ))}
        </p>
      )}
      <p>{t("This cannot be undone.")}</p>
    </>
  );
}
