import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { type Item, type List, type ListKey, pagesOf, type Query } from "../api.ts";
import { useSession } from "../session.ts";
import { t } from "../words.ts";
import { English } from "./text.tsx";

export interface Loaded<T> {
  value?: T;
  problem?: string;
}

/** Reads something, and again on a refresh, during which the last answer stays. Other `inputs` start afresh. */
export function useLoad<T>(load: () => Promise<T>, inputs: unknown[], depth = 0): Loaded<T> {
  const { round } = useSession();
  const asked = JSON.stringify(inputs);
  const [state, setState] = useState<Loaded<T> & { asked?: string }>({});
  useEffect(() => {
    let isWanted = true;
    load().then(
      (value) => isWanted && setState({ asked, value }),
      ({ message }: Error) => isWanted && setState({ asked, problem: message }),
    );
    return () => {
      isWanted = false;
    };
  }, [round, asked, depth]);
  return state.asked === asked ? state : {};
}

export function When<T>({ loaded, children }: { loaded: Loaded<T>; children: (value: T) => ComponentChildren }): VNode {
  const { refresh } = useSession();
  if (loaded.value !== undefined) return <>{children(loaded.value)}</>;
  if (!loaded.problem) return <p class="quiet loading">{t("Loading…")}</p>;
  return (
    <div role="alert" class="spread">
      <span>{loaded.problem}</span>
      <button type="button" onClick={() => refresh()}>
        {t("Try again")}
      </button>
    </div>
  );
}

interface PagedProps<K extends ListKey> {
  of: K;
  query?: Query;
  children: (items: Item<K>[], hasMore: boolean) => ComponentChildren;
}

/** A list of the admin API, a page at a time. */
export function Paged<K extends ListKey>({ of, query = {}, children }: PagedProps<K>): VNode {
  const { round } = useSession();
  const asked = JSON.stringify([of, query]);
  const [depth, setDepth] = useState({ asked, count: 1 });
  const count = depth.asked === asked ? depth.count : 1;
  const held = useRef<{ asked: string; round: number; list: List<Item<K>> }>(undefined);
  const load = async (): Promise<List<Item<K>>> => {
    const earlier = held.current?.asked === asked && held.current.round === round ? held.current.list : undefined;
    const list = await pagesOf(of, query, count, earlier);
    held.current = { asked, round, list };
    return list;
  };
  const loaded = useLoad(load, [asked], count);
  return (
    <When loaded={loaded}>
      {({ items, hasMore, skipped }) => (
        <>
          {children(items, hasMore)}
          {skipped.length > 0 && (
            <p class="trouble">
              {t("This list is not complete.")} <English>{skipped.join(" ")}</English>
            </p>
          )}
          {hasMore && <More onClick={() => setDepth({ asked, count: count + 1 })} />}
        </>
      )}
    </When>
  );
}

export function More({ onClick }: { onClick: () => void }): VNode {
  return (
    <button type="button" class="more" onClick={onClick}>
      {t("Show more")}
    </button>
  );
}
