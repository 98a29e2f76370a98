/** As `Promise.all`, but a failure waits for the rest: what a Lambda leaves running is frozen. */
export async function allFinished(work: Promise<unknown>[]): Promise<void> {
  const failure = (await Promise.allSettled(work)).find((result) => result.status === "rejected");
  if (failure) throw failure.reason;
}

/** The results of `work` on each item, in order, with at most `concurrency` under way. A failure waits for those. */
export async function mapConcurrently<T, R>(
  items: T[],
  concurrency: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  const queue = items.entries();
  const worker = async (): Promise<void> => {
    for (const [index, item] of queue) results[index] = await work(item);
  };
  await allFinished(Array.from({ length: concurrency }, worker));
  return results;
}
