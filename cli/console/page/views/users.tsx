import type { VNode } from "preact";
import { call } from "../api.ts";
import { Paged } from "../parts/loading.tsx";
import { Switch } from "../parts/switch.tsx";
import { Table } from "../parts/table.tsx";
import { Badge, dayOf } from "../parts/text.tsx";

export function Users(): VNode {
  return (
    <Paged of="GET /users">
      {(users) => (
        <Table
          rows={users}
          keyOf={({ id }) => id}
          columns={{
            Name: ({ name, federationAdmin }) => (
              <>
                {name}
                <small>{federationAdmin && "Federation admin"}</small>
              </>
            ),
            Email: ({ email }) => email,
            Since: ({ createdAt }) => dayOf(createdAt),
            Status: ({ status }) => <Badge tone={status === "enabled" ? "good" : "bad"}>{status}</Badge>,
            Actions: ({ email, status }) => (
              <Switch
                name={email}
                isOn={status === "enabled"}
                consequence="This signs them out everywhere, and they cannot sign in."
                set={(enabled) => call("PATCH /users/{email}", { path: [email], body: { enabled } })}
              />
            ),
          }}
          empty={
            <>
              There are none. Add one with <code>peerway user add</code>.
            </>
          }
        />
      )}
    </Paged>
  );
}
