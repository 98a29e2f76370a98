import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { createProgram } from "../../cli/program.ts";
import { ROOT } from "../support/command.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => `docs/${name}`),
].filter((path) => path.endsWith(".md"));

const linksOf = (page) =>
  [...read(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)].map(([, path, anchor]) => ({
    path: path ? join(dirname(page), path) : page,
    anchor,
  }));

const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

/** What the manual sets as code, and the words in that. */
const SPANS = PAGES.flatMap((page) => read(page).match(/```[^`]+```|`[^`]+`/g) ?? []);
const CODE = new Set(SPANS.flatMap((code) => code.match(/[\w$-]+/g) ?? []));

const commandsOf = (command) => [command, ...command.commands.flatMap(commandsOf)];

test("each link leads to a file, and to a heading there", () => {
  const links = PAGES.flatMap(linksOf);
  const isBroken = ({ path, anchor }) => !existsSync(join(ROOT, path)) || (anchor && !anchorsOf(path).includes(anchor));
  expect(links.filter(isBroken)).toEqual([]);
});

test("the README leads to each page", () => {
  expect(linksOf("README.md").map(({ path }) => path)).toEqual(expect.arrayContaining(PAGES.slice(1)));
});

test("each command is named in whole, such as `access list`", () => {
  const wholeName = (command) => (command.parent ? `${wholeName(command.parent)} ${command.name()}`.trim() : "");
  // A command starts its span, or follows the program's name and a target.
  const isNamed = (name) => {
    const pattern = new RegExp(`(^\`|peerway (-- )?(--target \\S+ )?)${name}(?![\\w-])`);
    return SPANS.some((span) => pattern.test(span.replace(/\s+/g, " ")));
  };
  const names = commandsOf(createProgram()).slice(1).map(wholeName);
  expect(names).toContain("access list");
  expect(names.filter((name) => !isNamed(name))).toEqual([]);
});

test("each option that is named exists", () => {
  const options = commandsOf(createProgram()).flatMap((command) => command.options.map(({ long }) => long));
  const named = PAGES.flatMap((page) => read(page).match(/(?<=`(?:[^`\n]* )?)--[\w-]+(?=[^`\n]*`)/g) ?? []);
  // Commander adds this one.
  expect(new Set(named.filter((option) => !options.includes(option)))).toEqual(new Set(["--help"]));
});

test("each field of the configuration is named", () => {
  const fields = [];
  JSON.parse(read("schemas/peerway.config.schema.json"), (key, value) => {
    if (key === "properties" && !value.type) fields.push(...Object.keys(value));
    return value;
  });
  expect(fields).toContain("tokenSeconds");
  expect(fields.filter((field) => !CODE.has(field))).toEqual([]);
});
