// What a program that was written against a release may name: commands, exports, admin routes and settings.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createProgram } from "../../cli/program.ts";
import { launch } from "../support/command.ts";
import { describeEachRelease, today } from "./releases.ts";
import { inlined, lacking, noLongerAccepted, noLongerGiven } from "./schemas.ts";

/** Each way to call a command, with what it takes, in the form of a schema. */
function commandSchemas(command, path = command.name()) {
  const choicesOf = ({ defaultValue, argChoices }) => ({
    ...(defaultValue !== undefined && { default: defaultValue }),
    ...(argChoices && { enum: argChoices }),
  });
  const inputs = [
    ...command.registeredArguments.map((argument, index) => ({
      name: `argument ${index + 1}`,
      isRequired: argument.required,
      schema: { ...choicesOf(argument), type: argument.variadic ? "values" : "value" },
    })),
    ...command.options.flatMap((option) =>
      [option.long, option.short, option.envVar].filter(Boolean).map((name) => ({
        name,
        isRequired: option.mandatory,
        schema: { ...choicesOf(option), type: option.required || option.optional ? "value" : "switch" },
      })),
    ),
  ];
  const own = {
    properties: Object.fromEntries(inputs.map(({ name, schema }) => [name, schema])),
    required: inputs.filter(({ isRequired }) => isRequired).map(({ name }) => name),
  };
  const below = command.commands.flatMap((child) =>
    [child.name(), ...child.aliases()].map((name) => commandSchemas(child, `${path} ${name}`)),
  );
  return Object.assign({ [path]: own }, ...below);
}

function schemaOf(version, entry) {
  const document = version.json(version.sourceOf(entry));
  return inlined(document, document);
}

/** Each admin operation's request and reply. What a path calls its parameters makes no difference to a caller. */
function operationsOf(version) {
  const { paths } = schemaOf(version, "./admin.openapi.json");
  const schemaIn = (message) => message?.content["application/json"].schema ?? {};
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { parameters = [], requestBody, responses }]) => {
      const query = parameters.filter((parameter) => parameter.in !== "path");
      const request = {
        properties: {
          ...Object.fromEntries(query.map(({ name, schema }) => [`?${name}`, schema])),
          ...(requestBody && { body: schemaIn(requestBody) }),
        },
        required: [
          ...query.filter(({ required }) => required).map(({ name }) => `?${name}`),
          ...(requestBody?.required ? ["body"] : []),
        ],
      };
      const replies = Object.entries(responses).map(([status, response]) => [status, schemaIn(response)]);
      const key = `${method.toUpperCase()} ${path.replace(/\{\w+\}/g, "{}")}`;
      return [key, { request, reply: { properties: Object.fromEntries(replies) } }];
    }),
  );
  return Object.fromEntries(operations);
}

function compareEach(before, after, compare) {
  expect(Object.keys(before).length).toBeGreaterThan(50);
  return Object.keys(before).flatMap((key) => (after[key] ? compare(before[key], after[key], key) : `${key}: is gone`));
}

/** The names of an object's members, and of a class's methods. */
const namesIn = (module) =>
  Object.entries(module).flatMap(([name, value]) => [
    `${name}: ${typeof value}`,
    ...Object.getOwnPropertyNames(value?.prototype ?? {}).map((method) => `${name}.${method}`),
  ]);

describeEachRelease((release, scratch) => {
  const entries = () => Object.keys(release.json("package.json").exports);
  const modules = () => entries().filter((entry) => !entry.endsWith(".json"));

  test("every command takes the arguments and flags that it took, and needs no more", async () => {
    const before = commandSchemas((await release.load("cli/program.ts")).createProgram());
    expect(compareEach(before, commandSchemas(createProgram()), noLongerAccepted)).toEqual([]);
  });

  test("the package has its command and every entry point", () => {
    expect(lacking(...[release, today].map((version) => Object.keys(version.json("package.json").bin)))).toEqual([]);
    expect(entries().filter((entry) => !existsSync(today.path(today.sourceOf(entry))))).toEqual([]);
  });

  test("every entry point exports the functions, classes and methods that it did", async () => {
    for (const entry of modules()) {
      const [before, after] = [namesIn(await release.exported(entry)), namesIn(await today.exported(entry))];
      expect(before, entry).not.toEqual([]);
      expect(lacking(before, after), entry).toEqual([]);
    }
  });

  test("every exported type is still there, and the construct's props still compile", async () => {
    const from = (version, entry) => JSON.stringify(version.path(version.sourceOf(entry)));
    const types = modules().map((entry) => {
      const lists = release.text(release.sourceOf(entry)).matchAll(/^export (?:type )?\{([^}]+)\}/gm);
      const names = [...lists].flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g));
      return `export type { ${names} } from ${from(today, entry)};`;
    });
    const program = `
      import type * as Before from ${from(release, ".")};
      import type * as After from ${from(today, ".")};
      export const props = (given: Before.PeerwayProps): After.PeerwayProps => given;
      export const prop = (name: keyof Before.PeerwayProps): keyof After.PeerwayProps => name;
      export const member = (name: keyof Before.Peerway): keyof After.Peerway => name;
      ${types.join("\n")}`;
    const compilerOptions = { typeRoots: [today.path("node_modules/@types")] };
    const project = { extends: today.path("tsconfig.json"), compilerOptions, include: ["program.mts"], exclude: [] };
    writeFileSync(join(scratch, "program.mts"), program);
    writeFileSync(join(scratch, "tsconfig.json"), JSON.stringify(project));
    const compiled = await launch(today.path("node_modules/.bin/tsc"), ["-p", scratch]).done;
    expect(compiled).toMatchObject({ status: 0, stdout: "" });
  });

  test("every admin route takes the requests that it took, and its replies have the members that they had", () => {
    const problems = compareEach(operationsOf(release), operationsOf(today), (before, after, key) => [
      ...noLongerAccepted(before.request, after.request, `${key} request`),
      ...noLongerGiven(before.reply, after.reply, `${key} reply`),
    ]);
    expect(problems).toEqual([]);
  });

  test("the configuration takes every field and value that it took, with the same defaults", () => {
    const [before, after] = [release, today].map((each) => schemaOf(each, "./config.schema.json"));
    expect(before.properties).toHaveProperty("fsc");
    // An ARN may now be empty, an ID of a wrong length never deployed, and the same images come from another registry.
    const meant =
      /^configuration\.aws\.(.*(arn|Arn|vpc\.id|SubnetIds\[\]|outwayClients\[\]): has a new pattern|tasks\.\w+Image: has another default)$/;
    expect(noLongerAccepted(before, after, "configuration").filter((change) => !meant.test(change))).toEqual([]);
  });
});
