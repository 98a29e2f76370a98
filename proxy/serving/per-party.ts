/** One first-in, first-out queue per party (a Peer or an address), for sharing a resource fairly. */
export class PerParty<T> {
  size = 0;
  readonly #all = new Map<string, Set<T>>();

  add(party: string, item: T): void {
    this.#all.set(party, (this.#all.get(party) ?? new Set<T>()).add(item));
    this.size++;
  }

  delete(party: string, item: T): void {
    const items = this.#all.get(party);
    if (items?.delete(item)) this.size--;
    if (items?.size === 0) this.#all.delete(party);
  }

  /** Removes and returns the oldest item of the next party, round-robin. */
  takeTurn(): T | undefined {
    for (const [party, items] of this.#all) {
      const [item] = items;
      items.delete(item as T);
      this.size--;
      this.#all.delete(party);
      if (items.size > 0) this.#all.set(party, items);
      return item;
    }
    return undefined;
  }

  /** The item to evict when a limit is reached: the oldest spare item of the party with the most spare items. */
  surplus(isSpare: (item: T) => boolean = () => true): T | undefined {
    let most: T[] = [];
    for (const items of this.#all.values()) {
      const spare = items.size > most.length ? [...items].filter(isSpare) : [];
      if (spare.length > most.length) most = spare;
    }
    return most[0];
  }

  *[Symbol.iterator](): Generator<T> {
    for (const items of this.#all.values()) yield* items;
  }
}
