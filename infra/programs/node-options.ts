/**
 * Left alone, V8 lets both generations grow for minutes under load, by over 100 MB, and is no faster for it. Waking
 * helper threads costs more than the little that a scavenge has to copy, and each one that compiles keeps its memory.
 */
export const NODE_OPTIONS = [
  "--min-semi-space-size=8",
  "--max-semi-space-size=8",
  "--heap-growing-percent=25",
  "--no-parallel-scavenge",
  "--v8-pool-size=1",
  "--liftoff-only",
];
