import type { VNode } from "preact";
import { call } from "../api.ts";
import { Paged } from "../parts/loading.tsx";
import { Switch } from "../parts/switch.tsx";
import { addWith, Table } from "../parts/table.tsx";
import { Badge } from "../parts/text.tsx";
import { dayOf, t } from "../words.ts";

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
                <small>{federationAdmin && t("Federation admin")}</small>
              </>
            ),
            Email: ({ email }) => email,
            Since: ({ createdAt }) => dayOf(createdAt),
            Status: ({ status }) => <Badge tone={status === "enabled" ? "good" : "bad"} text={status} />,
            Actions: ({ email, status }) => (
              <Switch
                needs="PATCH /users/{email}"
                name={email}
                isOn={status === "enabled"}
                consequence="This signs them out everywhere, and they cannot sign in."
                set={(enabled) => call("PATCH /users/{email}", { path: [email], body: { enabled } })}
              />
            ),
          }}
          empty={addWith("peerway user add")}
        />
      )}
    </Paged>
  );
}
