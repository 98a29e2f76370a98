import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api.ts";
import { ContractCard } from "../parts/contract.tsx";
import { Choice, Field, Search } from "../parts/fields.tsx";
import { Paged, useLoad, When } from "../parts/loading.tsx";
import { Empty } from "../parts/table.tsx";
import { rich, t } from "../words.ts";

const STATES = {
  All: "",
  Proposed: "proposed",
  Valid: "valid",
  Rejected: "rejected",
  Revoked: "revoked",
  Expired: "expired",
};

export function Contracts({ item }: { item?: string }): VNode {
  return item ? <One digest={item} /> : <All />;
}

/** Where the link in a notice leads. */
function One({ digest }: { digest: string }): VNode {
  const loaded = useLoad(() => call("GET /contracts/{hash}", { path: [digest] }), [digest]);
  return (
    <>
      <When loaded={loaded}>{(contract) => <ContractCard contract={contract} />}</When>
      <p>
        <a href="#/contracts">{t("All Contracts")}</a>
      </p>
    </>
  );
}

function All(): VNode {
  const [state, setState] = useState("");
  const [{ search }, setSearch] = useState<Record<string, string>>({});
  const none = (hasMore: boolean): VNode | string => {
    if (hasMore) return t("There are no such Contracts among the newest. Show more searches on.");
    if (search || state) return t("There are no such Contracts.");
    const directory = <a href="#/directory">{t("Directory")}</a>;
    return rich("There are no Contracts. To ask for access to a Service, see the {directory}.", { directory });
  };
  return (
    <>
      <Search onSearch={setSearch}>
        <Field label="Peer or Service" name="search" />
      </Search>
      <Choice label="State" options={STATES} value={state} onChoose={setState} />
      <Paged of="GET /contracts" query={{ state, search, limit: 25 }}>
        {(contracts, hasMore) =>
          contracts.length === 0 ? (
            <Empty>{none(hasMore)}</Empty>
          ) : (
            contracts.map((contract) => <ContractCard key={contract.hash} contract={contract} />)
          )
        }
      </Paged>
    </>
  );
}
