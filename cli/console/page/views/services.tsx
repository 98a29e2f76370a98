import type { VNode } from "preact";
import { call, type Item } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { Curl } from "../parts/command.tsx";
import { DaysField } from "../parts/fields.tsx";
import { Paged } from "../parts/loading.tsx";
import { Peer } from "../parts/peer.tsx";
import { Empty } from "../parts/table.tsx";
import { Badge } from "../parts/text.tsx";
import { useSession } from "../session.ts";

export function Services(): VNode {
  const { inwayAddress, outwayAddress } = useSession().peer.fsc ?? {};
  const noServices = inwayAddress ? (
    <>
      There are none. Add one with <code>peerway service add NAME URL</code>.
    </>
  ) : (
    "This peer has no Inway, so it offers none."
  );
  const noLinks = outwayAddress ? (
    <>
      There are none. Ask for access in the <a href="#/directory">Directory</a>.
    </>
  ) : (
    "This peer has no Outway, so it calls none."
  );
  return (
    <>
      <h2>Services that we offer</h2>
      <Paged of="GET /services">
        {(services) =>
          services.length === 0 ? (
            <Empty>{noServices}</Empty>
          ) : (
            services.map((service) => <Service key={service.name} {...service} />)
          )
        }
      </Paged>
      <h2>Links to others' Services</h2>
      <Paged of="GET /links">
        {(links) =>
          links.length === 0 ? <Empty>{noLinks}</Empty> : links.map((link) => <Link key={link.name} {...link} />)
        }
      </Paged>
    </>
  );
}

function Service({ name, url, published }: Item<"GET /services">): VNode {
  return (
    <article class="card">
      <div class="spread">
        <h3>{name}</h3>
        {published ? (
          <Badge tone="good">published</Badge>
        ) : (
          <Action
            label="Publish"
            question="List this Service in the Directory?"
            run={(field) =>
              call("POST /services/{name}/publications", { path: [name], body: { days: Number(field("days")) } })
            }
            done={`The Directory is asked to list ${name}.`}
          >
            <p>
              Every Peer can then find <code>{name}</code>, and ask for access.
            </p>
            <DaysField />
          </Action>
        )}
      </div>
      <p class="quiet">The Inway passes its calls to this address in your own network:</p>
      <Curl url={url} />
    </article>
  );
}

function Link({ name, service, peerId, delegator, problem }: Item<"GET /links">): VNode {
  const { fsc } = useSession().peer;
  return (
    <article class="card">
      <div class="spread">
        <h3>{name}</h3>
        {problem ? <Badge tone="warning">not usable</Badge> : <Badge tone="good">usable</Badge>}
      </div>
      <p class="quiet">
        Leads to <code>{service}</code> of <Peer id={peerId} />
        {delegator && (
          <>
            , on behalf of <Peer id={delegator} />
          </>
        )}
        .
      </p>
      {problem && <p class="trouble">{problem}</p>}
      <Curl url={`${fsc?.outwayAddress}/${name}/`} />
    </article>
  );
}
