// What the page shows where signing takes two people.
import type { VNode } from "preact";
import type { Approval } from "../../functions/operator/console/public/approvals.ts";
import { call } from "../api.ts";
import { request } from "../server.ts";
import { useSession } from "../session.ts";
import { momentOf, numberOf, rich, t } from "../words.ts";
import { Action } from "./action.tsx";
import { PeerWithId } from "./peer.tsx";

/** Whoever may accept can also be the second person, and withdraw. */
export const ACCEPT = "POST /contracts/{hash}/accept";

export const RENEW = "POST /contracts/{hash}/renew";

/** For an action's reply: what to say if it is not signed yet. */
export function orNoted(reply: object): string | undefined {
  return "awaitsSecond" in reply ? t("Your approval is noted. A second person has to approve too.") : undefined;
}

/** For the dialog of an action that signs. */
export function UnlessAlone(): VNode | null {
  return useSession().signedIn?.approvals ? <p>{t("Nothing is signed until a second person approves too.")}</p> : null;
}

export function FirstApproval({ approval: { by, at, hash, call } }: { approval: Approval }): VNode {
  const days = call.body?.days;
  const renewal = days === undefined ? t("a renewal") : t("a renewal for {days} days", { days: numberOf(days) });
  const what = call.route === RENEW ? renewal : t(hash ? "this Contract" : "this request");
  const values = { name: by.name, time: momentOf(at * 1000), what };
  return <p class="trouble">{t("{name} approved {what} on {time}. A second person has to, too.", values)}</p>;
}

export function Withdraw({ approval }: { approval: Approval }): VNode {
  return (
    <Action
      needs={ACCEPT}
      label="Withdraw approval"
      question={t("Withdraw this approval?")}
      run={() => request("DELETE", `/approvals/${approval.id}`)}
      done={t("The approval is withdrawn.")}
    >
      <FirstApproval approval={approval} />
    </Action>
  );
}

/** The Contracts that somebody wants to propose: to ask for access, or to publish a Service. */
export function Requests(): VNode | null {
  const { approvals = [], person } = useSession().signedIn ?? {};
  const requests = approvals.filter(({ hash }) => !hash);
  if (requests.length === 0) return null;
  return (
    <section>
      <h2>{t("Requests that await a second person")}</h2>
      {requests.map((approval) => {
        const { route, parameters, body } = approval.call;
        const confirm = (): Promise<object> =>
          call(route as "POST /services/{name}/publications", { path: Object.values(parameters), body });
        return (
          <article key={approval.id} class="card">
            <Request {...approval.call} />
            <FirstApproval approval={approval} />
            <div class="buttons">
              <Withdraw approval={approval} />
              {approval.by.sub !== person?.sub && (
                <Action
                  needs={ACCEPT}
                  label="Approve"
                  tone="primary"
                  question={t("Propose this Contract?")}
                  run={() => confirm().then(orNoted)}
                  done={t("The Contract is proposed.")}
                >
                  <Request {...approval.call} />
                  <p>{t("This signs it in your organisation's name. You can revoke it later.")}</p>
                </Action>
              )}
            </div>
          </article>
        );
      })}
    </section>
  );
}

function Request({ parameters, body = {} }: Approval["call"]): VNode {
  const { contractDays = 0 } = useSession().peer.fsc ?? {};
  const { peerId, serviceDelegator, service = parameters.name, days = contractDays } = body;
  const offeredFor = serviceDelegator && rich(", for {peer}", { peer: <PeerWithId id={serviceDelegator} /> });
  const peer = peerId && (
    <>
      <PeerWithId id={peerId} />
      {offeredFor}
    </>
  );
  const text = peerId
    ? "Ask for {days} days of access to {service} of {peer}."
    : "List our {service} in the Directory for {days} days.";
  return <p class="terms">{rich(text, { service: <code>{service}</code>, days: numberOf(days), peer })}</p>;
}
