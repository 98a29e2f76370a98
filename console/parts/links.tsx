import type { VNode } from "preact";
import { accessNamed, fits, type LinkParties } from "../../shared/fsc/access/link.ts";
import { call, pagesOf } from "../api.ts";
import { t } from "../words.ts";
import { Action } from "./action.tsx";
import { NameField } from "./fields.tsx";

/** Setting a link replaces it, which would send its callers' requests to another Service. */
export async function assertFree(link: string, target: LinkParties): Promise<void> {
  const held = (await pagesOf("GET /links", {}, 100)).items.find(({ name }) => name === link);
  if (held && (!fits(target, accessNamed(held, "")) || Object.keys(held.properties ?? {}).length > 0))
    throw new Error(t("The link {link} leads to another Service. Choose another name.", { link }));
}

export function AddLink(): VNode {
  const run = async (field: (name: string) => string): Promise<string> => {
    const [typed, link, service] = [field("peer"), field("link"), field("service")];
    const fitting = await call("GET /peers", { query: { name: typed } });
    const shown = fitting.slice(0, 10).map(({ name, id }) => `${name} (${id})`);
    const [peer, other] = fitting;
    if (!peer) throw new Error(t("No Peer has the name or ID {typed}.", { typed }));
    if (other) throw new Error(t("Several Peers fit. Give the ID of one: {peers}", { peers: shown.join(", ") }));
    // A link for a customer is set with the command, which can name the customer.
    const target = { peerId: peer.id, service, delegatorId: false as const };
    await assertFree(link, target);
    await call("PUT /links/{name}", { path: [link], body: target });
    return t("The link {link} leads to {service} of {peer}.", { link, service, peer: shown.join() });
  };
  return (
    <Action needs="PUT /links/{name}" label="Add a link" question={t("Add a link")} run={run}>
      <p>{t("A link is a path on the Outway that leads to another Peer's Service. It works once you have access.")}</p>
      <NameField label="Link" name="link" hint="Letters, digits and . _ -" />
      <label>
        {t("Peer")} <small>{t("Its name or its ID")}</small>
        <input name="peer" required />
      </label>
      <NameField label="Service" name="service" />
    </Action>
  );
}
