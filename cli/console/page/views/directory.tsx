import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call, type Item, pagesOf } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { DaysField, Field, Search } from "../parts/fields.tsx";
import { Paged } from "../parts/loading.tsx";
import { Table } from "../parts/table.tsx";
import { useSession } from "../session.ts";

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
            keyOf={({ peerId, name, delegator }) => JSON.stringify([peerId, name, delegator])}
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
                    {delegator && `, for ${delegator}`}
                  </small>
                </>
              ),
              ...(fsc?.outwayAddress && {
                Actions: (service: Item<"GET /directory/services">) => <AskForAccess service={service} />,
              }),
            }}
            empty="The Directory lists no such Services."
          />
        )}
      </Paged>
      {!fsc?.outwayAddress && <p class="quiet">This peer has no Outway, so it cannot ask for access.</p>}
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
            empty="The Directory lists no such Peers."
          />
        )}
      </Paged>
    </>
  );
}

function AskForAccess({
  service: { name, peerId, peerName, delegator },
}: {
  service: Item<"GET /directory/services">;
}): VNode {
  const target = { peerId, service: name };
  const run = async (field: (name: string) => string): Promise<void> => {
    const link = field("link");
    // Setting a link replaces it, which would send its callers' requests to another Service.
    const held = link ? (await pagesOf("GET /links", {}, 100)).items.find((each) => each.name === link) : undefined;
    if (held && (held.peerId !== peerId || held.service !== name || held.delegator))
      throw new Error(`The link ${link} leads to another Service. Choose another name.`);
    await call("POST /connections", { body: { ...target, serviceDelegator: delegator, days: Number(field("days")) } });
    if (link) await call("PUT /links/{name}", { path: [link], body: target });
  };
  return (
    <Action
      label="Ask for access"
      question="Ask for access?"
      run={run}
      done={`${peerName} is asked for access to ${name}. Calls work once they accept.`}
    >
      <p>
        This proposes a Contract, signed in your organisation's name, to call <code>{name}</code> of{" "}
        <bdi class="peer">{peerName}</bdi> ({peerId}).
      </p>
      <DaysField />
      <label>
        Link <small>Your clients call this path on the Outway. Leave it empty for none.</small>
        <input name="link" defaultValue={name} pattern="(?!\.+$)[a-zA-Z0-9._\-]{1,100}" />
      </label>
    </Action>
  );
}
