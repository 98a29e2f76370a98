import { createHash } from "node:crypto";

/** Seeded chance. Each `name` is a sequence of its own, so that one's luck does not depend on another's timing. */
export function chance(seed, name) {
  let count = 0;
  const next = () => createHash("sha256").update(`${seed} ${name} ${count++}`).digest().readUInt32BE() / 2 ** 32;
  const below = (limit) => Math.floor(next() * limit);
  const pick = (choices) => choices[below(choices.length)];
  const shuffled = (items) =>
    items
      .map((item) => [next(), item])
      .sort(([one], [other]) => one - other)
      .map(([, item]) => item);
  /** One of the names in `shares` with that probability, or else undefined. */
  const oneOf = (shares) => {
    let left = next();
    return Object.keys(shares).find((key) => {
      left -= shares[key];
      return left < 0;
    });
  };
  return { below, pick, shuffled, oneOf };
}
