import type { VNode } from "preact";
import { t } from "../words.ts";
import type { Path } from "./paths.ts";
import { Peer } from "./peer.tsx";

const DRAWN = 12;

/** Callers on the left and Services on the right, with a line for each valid Contract and for what was called. */
export function CallMap({ paths }: { paths: Path[] }): VNode {
  const drawn = paths.slice(0, DRAWN);
  const most = drawn[0]?.traffic?.calls ?? 1;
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
                key={path.key}
                d={`M0 ${from} C50 ${from} 50 ${to} 100 ${to}`}
                class={path.traffic ? undefined : "idle"}
                stroke-width={path.traffic ? 2 + (8 * path.traffic.calls) / most : 1.5}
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
        {drawn.some(({ traffic }) => !traffic) && t("A dashed line has a Contract and no calls.")}{" "}
        {paths.length > DRAWN && t("The {count} busiest are drawn.", { count: String(DRAWN) })}
      </p>
    </>
  );
}
