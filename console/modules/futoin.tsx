import type { VNode } from "preact";
import { call, type Reply } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { Paged, useLoad, When } from "../parts/loading.tsx";
import { Switch } from "../parts/switch.tsx";
import { addWith, Table } from "../parts/table.tsx";
import { Badge } from "../parts/text.tsx";
import { counted, momentOf, t } from "../words.ts";

export function FutoIn(): VNode {
  const loaded = useLoad(() => call("GET /futoin/registrations"), []);
  return (
    <>
      <h2>{t("Awaiting approval")}</h2>
      <When loaded={loaded}>
        {(registrations) => (
          <Table
            rows={registrations.filter(({ state }) => state === "pending")}
            keyOf={({ ticket }) => ticket}
            columns={{
              Service: ({ global_id }) => global_id,
              "Open until": ({ until }) => momentOf(until),
              Actions: Decisions,
            }}
            empty={t("No Service is waiting to be registered.")}
          />
        )}
      </When>
      <h2>{t("Registered Services")}</h2>
      <Paged of="GET /futoin/services">
        {(services) => (
          <Table
            rows={services}
            keyOf={({ local_id }) => local_id}
            columns={{
              Service: ({ global_id, verified }) => (
                <>
                  {global_id}
                  <small>{t(verified ? "Verified" : "Untrusted")}</small>
                </>
              ),
              "Master secrets": ({ secrets }) =>
                `${secrets.length}${secrets.some(({ due }) => due) ? t(", due for rotation") : ""}`,
              Status: ({ status }) => <Badge tone={status === "enabled" ? "good" : "bad"} text={status} />,
              Actions: ({ global_id, status }) => (
                <Switch
                  needs="PATCH /futoin/services/{id}"
                  name={global_id}
                  isOn={status === "enabled"}
                  consequence="Its calls are refused, and its users cannot sign on."
                  set={(enabled) => call("PATCH /futoin/services/{id}", { path: [global_id], body: { enabled } })}
                />
              ),
            }}
            empty={addWith("peerway futoin service add")}
          />
        )}
      </Paged>
    </>
  );
}

function Decisions({ ticket, global_id }: Reply<"GET /futoin/registrations">[number]): VNode {
  const decision = (label: "Approve" | "Reject", state: "approved" | "rejected"): VNode => (
    <Action
      needs="POST /futoin/registrations"
      label={label}
      tone={state === "approved" ? "primary" : "danger"}
      question={t(state === "approved" ? "Approve {name}?" : "Reject {name}?", { name: global_id })}
      run={() => call("POST /futoin/registrations", { body: { ticket, state } })}
      done={t(state === "approved" ? "{name} is approved." : "{name} is rejected.", { name: global_id })}
    >
      <p>
        {t(
          "It has proved that it controls this domain. With your approval it gets a master secret, and starts out untrusted.",
        )}
      </p>
    </Action>
  );
  return (
    <div class="buttons">
      {decision("Reject", "rejected")}
      {decision("Approve", "approved")}
    </div>
  );
}

export function Registrations(): VNode | null {
  const { value = [] } = useLoad(() => call("GET /futoin/registrations"), []);
  const { length } = value.filter(({ state }) => state === "pending");
  return length === 0 ? null : (
    <p class="card">
      <a href="#/registrations">
        {counted(length, "1 registration to approve or reject", "{count} registrations to approve or reject")}
      </a>
    </p>
  );
}
