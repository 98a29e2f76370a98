import type { VNode } from "preact";
import { type Access, accessOf, type GrantDraft, shortAccessId } from "../../shared/fsc/access/access.ts";
import { describeRequest, type Mode, type Party, sentenceOf } from "../../shared/fsc/access/wording.ts";
import { digestOf, shortHash } from "../../shared/fsc/contract/contract.ts";
import { REFERENCE_PROPERTIES } from "../../shared/fsc/contract/external-reference.ts";
import type { Contract } from "../api.ts";
import { useSession } from "../session.ts";
import { dayOf, language, markup, momentOf, rich, t } from "../words.ts";
import { Peer } from "./peer.tsx";

type Grant = Contract["grants"][number];
type Standing = NonNullable<Contract["accesses"]>[number];

/** What a Contract allows, a sentence for each Grant, and all that a signature would vouch for besides. */
export function Terms({ contract, hasPeriod = true }: { contract: Contract; hasPeriod?: boolean }): VNode {
  const { state, notBefore, notAfter, grants, accesses } = contract;
  const isOpen = state === "proposed" || state === "valid";
  const inWords = (grant: Grant, standing?: Standing): VNode => {
    const sentence = (mode: Mode): VNode => <Sentence access={accessOf(grant as GrantDraft)} mode={mode} />;
    if (!hasPeriod) return <>{sentence("may")}.</>;
    if (isOpen) {
      const period = { terms: sentence("may"), start: momentOf(notBefore), end: dayOf(notAfter) };
      return rich(
        Date.parse(notBefore) > Date.now() ? "{terms} from {start} until {end}." : "{terms} until {end}.",
        period,
      );
    }
    const [holding] = standing?.valid ?? [];
    if (!holding) return <>{sentence(state === "rejected" ? "may not" : "may no longer")}.</>;
    return rich("This Contract has ended, but Contract {contract} still holds: {terms} until {end}.", {
      contract: <ContractLink hash={holding} />,
      terms: sentence("may"),
      end: dayOf(standing?.notAfter ?? notAfter),
    });
  };
  return (
    <ul class="terms">
      {grants.map((grant, index) => (
        <li key={grant.hash}>
          {inWords(grant, accesses?.[index])}
          {hasPeriod && <Remark standing={accesses?.[index]} />}
          {grant.externalReference && <Claim claim={grant.externalReference} isOpen={state === "proposed"} />}
          <Properties properties={grant.properties} kind={grant.externalReference && grant.kind} />
        </li>
      ))}
    </ul>
  );
}

export function Sentence({ access, mode }: { access: Access; mode: Mode }): VNode {
  const { template, parties } = sentenceOf(access, mode, useSession().peer.fsc?.peerId ?? "", language());
  return markup(template, (name) =>
    name === "service" ? <code>{access.service}</code> : <Peer id={parties[name as Party] ?? ""} />,
  );
}

/** With `kind`, a Grant's reference is left out, as it is shown in words. */
export function Properties({ properties = {}, kind }: { properties?: object; kind?: Access["kind"] }): VNode | null {
  const shown = Object.entries(properties).filter(([name]) => !kind || name !== REFERENCE_PROPERTIES[kind]);
  if (shown.length === 0) return null;
  return (
    <small>
      {rich("With the properties {json}", { json: <code>{JSON.stringify(Object.fromEntries(shown))}</code> })}
    </small>
  );
}

/** Of a proposal, whether it is new or a renewal. Of any other Contract, whether one is pending for its access. */
function Remark({ standing }: { standing?: Standing }): VNode | null {
  const { request, pending: [next] = [] } = standing ?? {};
  if (request) {
    const inForce =
      request.renews && rich("In force is Contract {contract}.", { contract: <ContractLink hash={request.renews} /> });
    return (
      <p class={request.changes.length > 0 || request.afterEnding ? "trouble" : "quiet"}>
        {describeRequest(request, language())} {inForce}
      </p>
    );
  }
  if (!next) return null;
  return (
    <p class="quiet">
      {rich("Contract {contract} is proposed, and is not valid yet.", { contract: <ContractLink hash={next} /> })}
    </p>
  );
}

function Claim({ claim, isOpen }: { claim: NonNullable<Grant["externalReference"]>; isOpen: boolean }): VNode {
  return (
    <p class={isOpen ? "trouble" : "quiet"}>
      {rich(
        isOpen
          ? "It claims to act for {name} ({id}), which has not signed. Before you accept, check the agreement {reference} with that organisation."
          : "This is for {name} ({id}), which has not signed, under the agreement {reference}.",
        {
          name: <bdi class="peer">{claim.delegatorName}</bdi>,
          id: <bdi>{claim.delegatorId}</bdi>,
          reference: <code>{claim.reference}</code>,
        },
      )}
    </p>
  );
}

export function ContractLink({ hash }: { hash: string }): VNode {
  return (
    <a class="hash" href={`#/contracts/${digestOf(hash)}`}>
      {shortHash(hash)}
    </a>
  );
}

export function AccessLink({ id }: { id: string }): VNode {
  return (
    <>
      <a class="id" href={`#/contracts/${id}`}>
        {shortAccessId(id)}
      </a>{" "}
    </>
  );
}

export function AuditLink({ hash }: { hash: string }): VNode {
  return <a href={`#/audit/${digestOf(hash)}`}>{t("Who did what")}</a>;
}
