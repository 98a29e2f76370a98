import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ACCESS_ID } from "../../shared/fsc/access/access.ts";
import { call } from "../api.ts";
import { AccessCard } from "../parts/access.tsx";
import { ContractCard } from "../parts/contract.tsx";
import { Choice, Field, Search } from "../parts/fields.tsx";
import { Paged, useLoad, When } from "../parts/loading.tsx";
import { Empty } from "../parts/table.tsx";
import { rich, t } from "../words.ts";

const STATES = { All: "", Proposed: "proposed", Valid: "valid", Ended: "ended" };

/** `item` is the ID of one access, or the digest of one Contract, which is where the link in a notice leads. */
export function Accesses({ item }: { item?: string }): VNode {
  if (!item) return <All />;
  return (
    <>
      {ACCESS_ID.test(item) ? <OneAccess id={item} /> : <OneContract digest={item} />}
      <p>
        <a href="#/contracts">{t("All access")}</a>
      </p>
    </>
  );
}

function OneAccess({ id }: { id: string }): VNode {
  const loaded = useLoad(() => call("GET /accesses/{id}", { path: [id] }), [id]);
  return <When loaded={loaded}>{(access) => <AccessCard access={access} isAlone />}</When>;
}

function OneContract({ digest }: { digest: string }): VNode {
  const loaded = useLoad(() => call("GET /contracts/{hash}", { path: [digest] }), [digest]);
  return <When loaded={loaded}>{(contract) => <ContractCard contract={contract} />}</When>;
}

function All(): VNode {
  const [state, setState] = useState("");
  const [{ search }, setSearch] = useState<Record<string, string>>({});
  const none = (hasMore: boolean): VNode | string => {
    if (hasMore) return t("There is no such access so far. Show more searches on.");
    if (search || state) return t("There is no such access.");
    const directory = <a href="#/directory">{t("Directory")}</a>;
    return rich("There are no Contracts. To ask for access to a Service, see the {directory}.", { directory });
  };
  return (
    <>
      <Search onSearch={setSearch}>
        <Field label="Peer or Service" name="search" />
      </Search>
      <Choice label="State" options={STATES} value={state} onChoose={setState} />
      <Paged of="GET /accesses" query={{ state, search, limit: 25 }}>
        {(accesses, hasMore) =>
          accesses.length === 0 ? (
            <Empty>{none(hasMore)}</Empty>
          ) : (
            accesses.map((access) => <AccessCard key={access.id} access={access} />)
          )
        }
      </Paged>
    </>
  );
}
