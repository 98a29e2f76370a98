let next: Promise<void> | undefined;

/**
 * Resolves once the event loop has read every socket that is ready. The calls that await it then run as a batch, which
 * keeps their code in the CPU cache and wakes the next hop once for all their writes.
 */
export function endOfTurn(): Promise<void> {
  next ??= new Promise((resolve) =>
    setImmediate(() => {
      next = undefined;
      resolve();
    }),
  );
  return next;
}
