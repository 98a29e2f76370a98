import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { digestOf } from "../../shared/fsc/contract/contract.ts";
import { call, type Item } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { orNoted, UnlessAlone } from "../parts/approvals.tsx";
import { DaysField, Field, NameField, Search } from "../parts/fields.tsx";
import { assertFree } from "../parts/links.tsx";
import { Paged } from "../parts/loading.tsx";
import { Peer } from "../parts/peer.tsx";
import { Table } from "../parts/table.tsx";
import { useSession } from "../session.ts";
import { dayOf, rich, t } from "../words.ts";

export function Directory(): VNode {
  const { fsc } = useSession().peer;
  const [query, setQuery] = useState({});
  return (
    <>
      <Search onSearch={setQuery}>
        <Field label="Part of a name" name="name" />
      </Search>
      <h2>Services</h2>
      <Paged of="GET /directory/services" query={query}>
        {(services) => (
          <Table
            rows={services}
            keyOf={({ peerId, name, delegator, externalReference }) =>
              JSON.stringify([peerId, name, delegator, externalReference?.delegatorId])
            }
            columns={{
              Service: ({ name, properties }) => (
                <>
                  <code>{name}</code>
                  <small>{JSON.stringify(properties)}</small>
                </>
              ),
              "Offered by": ({ peerName, peerId, delegator }) => (
                <>
                  {peerName}
                  <small>
                    {peerId}
                    {delegator && rich(", for {peer}", { peer: <Peer id={delegator} own="us" /> })}
                  </small>
                </>
              ),
              ...(fsc?.outwayAddress && {
                Access: (service: Item<"GET /directory/services">) => <Access service={service} />,
              }),
            }}
            empty={t("The Directory lists no such Services.")}
          />
        )}
      </Paged>
      {!fsc?.outwayAddress && <p class="quiet">{t("This peer has no Outway, so it cannot ask for access.")}</p>}
      <h2>Peers</h2>
      <Paged of="GET /directory/peers" query={query}>
        {(peers) => (
          <Table
            rows={peers}
            keyOf={({ id }) => id}
            columns={{
              Name: ({ name }) => name,
              "Peer ID": ({ id }) => id,
              Manager: ({ managerAddress }) => managerAddress,
            }}
            empty={t("The Directory lists no such Peers.")}
          />
        )}
      </Paged>
    </>
  );
}

function Access({ service }: { service: Item<"GET /directory/services"> }): VNode {
  const { access } = service;
  if (!access) return <AskForAccess service={service} />;
  const text = t(access.state === "valid" ? "We have access until {day}" : "We have asked for access", {
    day: dayOf(access.notAfter),
  });
  return <a href={`#/contracts/${digestOf(access.hash)}`}>{text}</a>;
}

function AskForAccess({
  service: { name, peerId, peerName, delegator },
}: {
  service: Item<"GET /directory/services">;
}): VNode {
  const asked = { peerId, service: name, serviceDelegator: delegator ?? (false as const) };
  const target = { ...asked, delegatorId: false as const };
  const run = async (field: (name: string) => string): Promise<string | undefined> => {
    const link = field("link");
    if (link) await assertFree(link, target);
    const reply = await call("POST /connections", {
      body: { ...asked, days: Number(field("days")) },
    });
    if (link) await call("PUT /links/{name}", { path: [link], body: target });
    return orNoted(reply);
  };
  return (
    <Action
      needs="POST /connections"
      label="Ask for access"
      question={t("Ask for access?")}
      run={run}
      done={t("{peer} is asked for access to {service}. Calls work once they accept.", {
        peer: peerName,
        service: name,
      })}
    >
      <p>
        {rich("This proposes a Contract, signed in your organisation's name, to call {service} of {peer} ({id}).", {
          service: <code>{name}</code>,
          peer: <bdi class="peer">{peerName}</bdi>,
          id: <bdi>{peerId}</bdi>,
        })}
      </p>
      <UnlessAlone />
      <DaysField />
      <NameField
        label="Link"
        name="link"
        hint="Your clients call this path on the Outway. Leave it empty for none."
        value={name}
        isOptional
      />
    </Action>
  );
}
