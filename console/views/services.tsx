import type { VNode } from "preact";
import { call, type Item, pagesOf } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { orNoted, UnlessAlone } from "../parts/approvals.tsx";
import { Curl } from "../parts/command.tsx";
import { DaysField, NameField } from "../parts/fields.tsx";
import { AddLink } from "../parts/links.tsx";
import { Paged } from "../parts/loading.tsx";
import { Peer } from "../parts/peer.tsx";
import { Empty } from "../parts/table.tsx";
import { AccessLink, Properties } from "../parts/terms.tsx";
import { Badge, English } from "../parts/text.tsx";
import { useSession } from "../session.ts";
import { rich, t } from "../words.ts";

export function Services(): VNode {
  const { inwayAddress, outwayAddress } = useSession().peer.fsc ?? {};
  return (
    <>
      <div class="spread section">
        <h2>{t("Services that we offer")}</h2>
        {inwayAddress && <AddService />}
      </div>
      <Paged of="GET /services">
        {(services) =>
          services.length === 0 ? (
            <Empty>{t(inwayAddress ? "There are none." : "This peer has no Inway, so it offers none.")}</Empty>
          ) : (
            services.map((service) => <Service key={service.name} {...service} />)
          )
        }
      </Paged>
      <div class="spread section">
        <h2>{t("Links to others' Services")}</h2>
        {outwayAddress && <AddLink />}
      </div>
      <Paged of="GET /links">
        {(links) =>
          links.length === 0 ? (
            <Empty>{t(outwayAddress ? "There are none." : "This peer has no Outway, so it calls none.")}</Empty>
          ) : (
            links.map((link) => <Link key={link.name} {...link} />)
          )
        }
      </Paged>
    </>
  );
}

function AddService(): VNode {
  const run = async (field: (name: string) => string): Promise<string> => {
    const service = field("name");
    // The peer would refuse too, in the command's words.
    if ((await pagesOf("GET /services", {}, 100)).items.some(({ name }) => name === service))
      throw new Error(t("There is a Service {service} already. Choose another name.", { service }));
    const protocol = field("http2") ? "PROTOCOL_TCP_HTTP_2" : undefined;
    await call("PUT /services/{name}", { path: [service], body: { url: field("url"), protocol } });
    return t("{service} is added. Publish it, so that other Peers can find it.", { service });
  };
  return (
    <Action needs="PUT /services/{name}" label="Add a Service" question={t("Add a Service")} run={run}>
      <p>{t("Other Peers can call it only under a Contract that your organisation has accepted.")}</p>
      <NameField label="Name" name="name" hint="Letters, digits and . _ -" />
      <label>
        {t("Address")} <small>{t("Where the Inway reaches it, such as http://permits.internal:8080")}</small>
        <input name="url" type="url" required />
      </label>
      <label class="check">
        <input name="http2" type="checkbox" /> {t("It speaks HTTP/2, as gRPC does")}
      </label>
    </Action>
  );
}

function Service({ name, url, published }: Item<"GET /services">): VNode {
  return (
    <article class="card">
      <div class="spread">
        <h3>{name}</h3>
        {published ? (
          <Badge tone="good" text="published" />
        ) : (
          <Action
            needs="POST /services/{name}/publications"
            label="Publish"
            question={t("List this Service in the Directory?")}
            run={(field) =>
              call("POST /services/{name}/publications", { path: [name], body: { days: Number(field("days")) } }).then(
                orNoted,
              )
            }
            done={t("The Directory is asked to list {service}.", { service: name })}
          >
            <p>{rich("Every Peer can then find {service}, and ask for access.", { service: <code>{name}</code> })}</p>
            <UnlessAlone />
            <DaysField />
          </Action>
        )}
      </div>
      <p class="quiet">{t("The Inway passes its calls to this address in your own network:")}</p>
      <Curl url={url} />
    </article>
  );
}

function Link(link: Item<"GET /links">): VNode {
  const { name, service, peerId, delegator, serviceDelegator, delegatorId, access, properties, problem } = link;
  const { fsc } = useSession().peer;
  return (
    <article class="card">
      <div class="spread">
        <h3>{name}</h3>
        {problem ? <Badge tone="warning" text="not usable" /> : <Badge tone="good" text="usable" />}
      </div>
      <p class="quiet">
        {rich(
          delegator || delegatorId
            ? "Leads to {service} of {peer}, on behalf of {delegator}."
            : "Leads to {service} of {peer}.",
          {
            service: <code>{service}</code>,
            peer: (
              <>
                <Peer id={peerId} />
                {serviceDelegator && rich(" (offered for {peer})", { peer: <Peer id={serviceDelegator} own="us" /> })}
              </>
            ),
            delegator: delegator ? <Peer id={delegator} /> : <bdi>{delegatorId}</bdi>,
          },
        )}{" "}
        {access && !problem && <AccessLink id={access} />}
        <Properties properties={properties} kind="connection" />
      </p>
      {problem && (
        <p class="trouble">
          <English>{problem}</English>
        </p>
      )}
      <Curl url={`${fsc?.outwayAddress}/${name}/`} />
    </article>
  );
}
