import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { digestOf } from "../../shared/fsc/contract/contract.ts";
import { call } from "../api.ts";
import { MODULES } from "../modules.ts";
import { ACCEPT, RENEW, Requests } from "../parts/approvals.tsx";
import { ContractCard } from "../parts/contract.tsx";
import { More, useLoad, When } from "../parts/loading.tsx";
import { Empty, Table } from "../parts/table.tsx";
import { Badge, English } from "../parts/text.tsx";
import { may, useSession } from "../session.ts";
import { type Text, t } from "../words.ts";

const KINDS = {
  undecided: "Awaiting your decision",
  renewing: "Renewals that await a second person",
  undelivered: "Signatures that have not arrived",
  expiring: "Ending soon",
} as const;
const SHOWN = 5;

export function Overview(): VNode {
  const session = useSession();
  const { fsc, modules, publicAddress } = session.peer;
  const facts: Partial<Record<Text, string | false>> = {
    Manager: fsc?.managerAddress,
    Inway: fsc?.inwayAddress,
    Outway: fsc?.outwayAddress,
    Modules: modules.length > 0 && modules.map((name) => MODULES[name].name).join(", "),
    "Public address": modules.length > 0 && publicAddress,
  };
  return (
    <>
      {modules.map((name) => {
        const { Notice } = MODULES[name];
        return Notice && <Notice key={name} />;
      })}
      <Requests />
      {fsc && <Attention />}
      {fsc && may(session, "GET /doctor") && <Health />}
      <h2>{t("This peer")}</h2>
      <dl class="card">
        {Object.entries(facts).flatMap(([term, text]) =>
          text ? [<dt key={term}>{t(term as Text)}</dt>, <dd key={text}>{text}</dd>] : [],
        )}
      </dl>
    </>
  );
}

function Attention(): VNode {
  const [shown, setShown] = useState(SHOWN);
  const session = useSession();
  const titles = { ...KINDS, ...(!may(session, ACCEPT) && { undecided: "Awaiting a decision" as const }) };
  const renewing = session.signedIn?.approvals?.flatMap(({ call, hash }) => (call.route === RENEW && hash) || []) ?? [];
  const loaded = useLoad(
    async () => {
      const { expiring, ...others } = await call("GET /attention");
      const hashes = { ...others, renewing, expiring: expiring.filter((hash) => !renewing.includes(hash)) };
      const kinds = (Object.keys(KINDS) as (keyof typeof KINDS)[]).filter((kind) => hashes[kind].length > 0);
      return Promise.all(
        kinds.map(async (kind) => ({
          title: titles[kind],
          others: hashes[kind].length - shown,
          contracts: await Promise.all(
            hashes[kind].slice(0, shown).map((hash) => call("GET /contracts/{hash}", { path: [digestOf(hash)] })),
          ),
        })),
      );
    },
    [renewing],
    shown,
  );
  return (
    <When loaded={loaded}>
      {(groups) =>
        groups.length === 0 ? (
          <Empty>{t("No Contract needs your attention.")}</Empty>
        ) : (
          groups.map(({ title, others, contracts }) => (
            <section key={title}>
              <h2>{t(title)}</h2>
              {contracts.map((contract) => (
                <ContractCard key={contract.hash} contract={contract} />
              ))}
              {others > 0 && <More onClick={() => setShown(shown + SHOWN)} />}
            </section>
          ))
        )
      }
    </When>
  );
}

function Health(): VNode {
  // What the doctor says of Contracts is above.
  const loaded = useLoad(
    async () => (await call("GET /doctor")).filter(({ check }) => !check.startsWith("contract ")),
    [],
  );
  return (
    <>
      <h2>{t("Health")}</h2>
      <When loaded={loaded}>
        {(findings) => (
          <Table
            rows={["problem", "warning"].flatMap((worst) => findings.filter(({ status }) => status === worst))}
            keyOf={({ check, message }) => check + message}
            columns={{
              Status: ({ status }) => (
                <Badge
                  tone={status === "problem" ? "bad" : "warning"}
                  text={status === "problem" ? status : "warning"}
                />
              ),
              Check: ({ check }) => <English>{check}</English>,
              Finding: ({ message, mend }) => (
                <>
                  <English>{message}</English>
                  <small>
                    <English>{mend}</English>
                  </small>
                </>
              ),
            }}
            empty={t("All {count} checks passed.", { count: String(findings.length) })}
          />
        )}
      </When>
    </>
  );
}
