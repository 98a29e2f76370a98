import { table } from "../../cli/output.ts";

export const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

export function printTable(rows, columns) {
  console.log(`${table(rows, columns, "").join("\n")}\n`);
}

export function atMost(name, value, limit) {
  verdict(name, value, value <= limit, `at most ${limit}`);
}

export function atLeast(name, value, limit) {
  verdict(name, value, value >= limit, `at least ${limit}`);
}

function verdict(name, value, isMet, target) {
  if (!isMet) process.exitCode = 1;
  console.log(`${isMet ? "met   " : "MISSED"}  ${name}: ${Number(value.toPrecision(3))} (${target})`);
}
