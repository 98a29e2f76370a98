import type { VNode } from "preact";
import { call } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { Paged } from "../parts/loading.tsx";
import { addWith, Table } from "../parts/table.tsx";
import { English } from "../parts/text.tsx";
import { dayOf, t } from "../words.ts";

export function EduId(): VNode {
  const revoke = (kind: "apps" | "devices" | "services", id: string, name: string): VNode => (
    <Action
      needs={`DELETE /eduid/${kind}/{id}`}
      label="Revoke"
      tone="danger"
      question={t("Revoke {name}?", { name })}
      run={() => call(`DELETE /eduid/${kind}/{id}`, { path: [id] })}
      done={t("{name} is revoked.", { name })}
    >
      <p>{t("Its tokens stop working at once. This cannot be undone.")}</p>
    </Action>
  );
  return (
    <>
      <h2>{t("Services")}</h2>
      <Paged of="GET /eduid/services">
        {(services) => (
          <Table
            rows={services}
            keyOf={({ id }) => id}
            columns={{
              Service: ({ name, url }) => (
                <>
                  {name}
                  <small>{url}</small>
                </>
              ),
              RSD: ({ rsdError, rsdFetchedAt }) => (
                <>
                  {rsdFetchedAt ? t("Fetched on {day}", { day: dayOf(rsdFetchedAt) }) : t("Never fetched")}
                  <small>
                    <English>{rsdError}</English>
                  </small>
                </>
              ),
              Actions: ({ id, name }) => revoke("services", id, name),
            }}
            empty={t("No federation admin has registered one.")}
          />
        )}
      </Paged>
      <h2>{t("App versions")}</h2>
      <Paged of="GET /eduid/apps">
        {(apps) => (
          <Table
            rows={apps}
            keyOf={({ id }) => id}
            columns={{
              App: ({ id }) => id,
              Added: ({ addedAt }) => dayOf(addedAt),
              Actions: ({ id }) => revoke("apps", id, id),
            }}
            empty={addWith("peerway eduid app add")}
          />
        )}
      </Paged>
      <h2>{t("Devices")}</h2>
      <Paged of="GET /eduid/devices">
        {(devices) => (
          <Table
            rows={devices}
            keyOf={({ id }) => id}
            columns={{
              Device: ({ name, deviceId }) => (
                <>
                  {name}
                  <small>{deviceId}</small>
                </>
              ),
              App: ({ appId }) => appId,
              User: ({ user }) => user,
              Actions: ({ id, name, deviceId }) => revoke("devices", id, name ?? deviceId),
            }}
            empty={t("No device has registered.")}
          />
        )}
      </Paged>
    </>
  );
}
