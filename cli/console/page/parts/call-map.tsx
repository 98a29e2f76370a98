import type { VNode } from "preact";
import type { Contract, Item } from "../api.ts";
import { Peer } from "./peer.tsx";
import { Empty, Table } from "./table.tsx";

interface Path {
  caller: string;
  provider: string;
  service: string;
  calls: number;
}

const DRAWN = 12;

/** Callers on the left and Services on the right, with a line for each valid Contract and for what was called. */
export function CallMap({ contracts, records }: { contracts: Contract[]; records: Item<"GET /logs">[] }): VNode {
  const paths = pathsOf(contracts, records);
  const drawn = paths.slice(0, DRAWN);
  const [busiest] = drawn;
  if (!busiest) return <Empty>No Contract lets anybody call, and there were no calls.</Empty>;
  const nameOf = ({ provider, service }: Path): string => `${provider} ${service}`;
  const callers = [...new Set(drawn.map(({ caller }) => caller))];
  const services = [...new Map(drawn.map((path) => [nameOf(path), path])).values()];
  // The boxes of a column share its height evenly.
  const heightIn = (names: string[], name: string): number => ((names.indexOf(name) + 0.5) / names.length) * 100;
  return (
    <>
      <div class="card map" aria-hidden="true">
        <div>
          {callers.map((id) => (
            <p key={id}>
              <span>
                <Peer id={id} own="We" />
              </span>
            </p>
          ))}
        </div>
        <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
          {drawn.map((path) => {
            const [from, to] = [heightIn(callers, path.caller), heightIn(services.map(nameOf), nameOf(path))];
            return (
              <path
                key={path.caller + nameOf(path)}
                d={`M0 ${from} C50 ${from} 50 ${to} 100 ${to}`}
                class={path.calls ? undefined : "idle"}
                stroke-width={path.calls ? 2 + (8 * path.calls) / busiest.calls : 1.5}
              />
            );
          })}
        </svg>
        <div>
          {services.map((path) => (
            <p key={nameOf(path)}>
              <span>
                <code>{path.service}</code>
                <small>
                  <Peer id={path.provider} own="Ours" />
                </small>
              </span>
            </p>
          ))}
        </div>
      </div>
      <p class="quiet">
        {drawn.some(({ calls }) => calls === 0) && "A dashed line has a Contract and no calls."}
        {paths.length > DRAWN && ` The ${DRAWN} busiest are drawn.`}
      </p>
      <Table
        rows={paths}
        keyOf={(path) => path.caller + nameOf(path)}
        columns={{
          Caller: ({ caller }) => <Peer id={caller} own="We" />,
          Service: ({ service }) => <code>{service}</code>,
          "Offered by": ({ provider }) => <Peer id={provider} own="Us" />,
          Calls: ({ calls }) => calls.toLocaleString("en-GB"),
        }}
        empty=""
      />
    </>
  );
}

function pathsOf(contracts: Contract[], records: Item<"GET /logs">[]): Path[] {
  const paths = new Map<string, Path>();
  const add = (caller: string, provider: string, service: string, calls: number): void => {
    const key = JSON.stringify([caller, provider, service]);
    paths.set(key, { caller, provider, service, calls: calls + (paths.get(key)?.calls ?? 0) });
  };
  for (const grant of contracts.flatMap(({ grants }) => grants))
    if (grant.kind === "connection") add(grant.outway.peerId, grant.service.peerId, grant.service.name, 0);
  for (const { source, destination, service_name, direction } of records) {
    // A call from our Outway to our own Inway has two records.
    const isSecond = source.outway_peer_id === destination.service_peer_id && direction === "DIRECTION_INCOMING";
    add(source.outway_peer_id, destination.service_peer_id, service_name, isSecond ? 0 : 1);
  }
  return [...paths.values()].sort((one, other) => other.calls - one.calls);
}
