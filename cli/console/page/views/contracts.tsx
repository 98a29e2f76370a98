import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ContractCard } from "../parts/contract.tsx";
import { Choice } from "../parts/fields.tsx";
import { Paged } from "../parts/loading.tsx";
import { Empty } from "../parts/table.tsx";

const STATES = {
  All: "",
  Proposed: "proposed",
  Valid: "valid",
  Rejected: "rejected",
  Revoked: "revoked",
  Expired: "expired",
};

export function Contracts(): VNode {
  const [state, setState] = useState("");
  return (
    <>
      <Choice label="State" options={STATES} value={state} onChoose={setState} />
      <Paged of="GET /contracts" query={{ state, limit: 25 }}>
        {(contracts) =>
          contracts.length === 0 ? (
            <Empty>
              There are no {state} Contracts. To ask for access to a Service, see the{" "}
              <a href="#/directory">Directory</a>.
            </Empty>
          ) : (
            contracts.map((contract) => <ContractCard key={contract.hash} contract={contract} />)
          )
        }
      </Paged>
    </>
  );
}
