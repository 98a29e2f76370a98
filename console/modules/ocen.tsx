import type { VNode } from "preact";
import { call } from "../api.ts";
import { Paged } from "../parts/loading.tsx";
import { Switch } from "../parts/switch.tsx";
import { addWith, Table } from "../parts/table.tsx";
import { Badge } from "../parts/text.tsx";

export function Participants(): VNode {
  return (
    <Paged of="GET /ocen/participants">
      {(participants) => (
        <Table
          rows={participants}
          keyOf={({ id }) => id}
          columns={{
            Name: ({ name, id }) => (
              <>
                {name}
                <small>{id}</small>
              </>
            ),
            Type: ({ type }) => type,
            Address: ({ baseUrl }) => baseUrl,
            Status: ({ status }) =>
              status === "ACTIVE" ? <Badge tone="good" text="active" /> : <Badge tone="bad" text="blocked" />,
            Actions: ({ id, name, status }) => (
              <Switch
                needs="PATCH /ocen/participants/{id}"
                name={name}
                isOn={status === "ACTIVE"}
                consequence="It is blocked, and its tokens stop working at once."
                set={(isOn) =>
                  call("PATCH /ocen/participants/{id}", { path: [id], body: { status: isOn ? "ACTIVE" : "BLOCKED" } })
                }
              />
            ),
          }}
          empty={addWith("peerway ocen onboard")}
        />
      )}
    </Paged>
  );
}
