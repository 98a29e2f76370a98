// A stack that a release deployed is updated in place: CloudFormation deletes whatever loses its logical ID.
import { mkdtempSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { recordParameter } from "../../cli/aws/changes.ts";
import { routeFor } from "../support/cloud/api-gateway.ts";
import { harmOf, LASTING, ofType } from "../support/cloud/updates.ts";
import { CONFIGURATIONS, exampleOf } from "./configurations.ts";
import { describeEachRelease, today } from "./releases.ts";
import { lacking } from "./schemas.ts";

const IMAGE = "registry.example.org/own:1";

const routesOf = ({ Resources }) =>
  ofType(Resources, "AWS::ApiGatewayV2::Route").map(([, { Properties }]) => Properties);

/** Where a template sends a request that fits a route of the release. */
function destinationIn(template, { ApiId, RouteKey }) {
  const [method, path = "/unknown"] = RouteKey.replace(/\{\w+\}/g, "x").split(" ");
  const ofApi = routesOf(template).filter((each) => each.ApiId.Ref === ApiId.Ref);
  const { Target, AuthorizationType } = routeFor(ofApi, method, path) ?? {};
  const integration = template.Resources[Target?.["Fn::Join"][1][1].Ref];
  return `${RouteKey} ${integration?.Properties.IntegrationUri["Fn::GetAtt"][0]} ${AuthorizationType}`;
}

describeEachRelease((release, scratch) => {
  const newFolder = () => mkdtempSync(join(scratch, "stack-"));
  const names = Object.keys(CONFIGURATIONS);
  let before = null;
  let after = null;
  let ownApp = null;

  async function templatesOf(version, configurations) {
    const stacks = configurations.map((configuration) => ({ configuration, folder: newFolder() }));
    await version.run("synthesize.ts", stacks);
    const read = ({ folder }) => JSON.parse(readFileSync(join(folder, "cdk.out/Peerway.template.json"), "utf8"));
    return Object.fromEntries(names.map((name, index) => [name, read(stacks[index])]));
  }

  beforeAll(async () => {
    const configurations = names.map((name) => CONFIGURATIONS[name](release));
    const input = { entry: today.sourceOf("."), configuration: exampleOf(release), image: IMAGE };
    // Its paths are from the working folder.
    ownApp = today.run("own-app.ts", input, { cwd: release.path("example") });
    [before, after] = await Promise.all([
      templatesOf(release, configurations),
      templatesOf(today, configurations),
      ownApp.catch(() => undefined),
    ]);
  }, 240_000);

  describe.each(names)("the stack of %s", (name) => {
    test("keeps its tables, keys, secrets, log groups, APIs, domains and load balancers", () => {
      expect(harmOf([before[name], after[name]], { mayRemove: false })).toEqual([]);
    });

    test("can then switch to any other configuration, and back", () => {
      for (const other of names) {
        const isKeyOfOther = (harm) => /otto|ocen|SigningKey2/.test(harm);
        const harm = harmOf([before[name], after[name], after[other], after[name]]);
        expect(harm.filter((each) => !isKeyOfOther(each))).toEqual([]);
      }
    });

    test("keeps each route, to the same function and behind the same authorizer", () => {
      const destinations = (template) => routesOf(before[name]).map((route) => destinationIn(template, route));
      expect(destinations(after[name])).toEqual(destinations(before[name]));
    });

    test("keeps its outputs, by which the command and scripts find it", () => {
      expect(lacking(Object.keys(before[name].Outputs), Object.keys(after[name].Outputs))).toEqual([]);
    });
  });

  test("one step can upgrade and switch the ingress, with the parameter that `peerway deploy` gives", () => {
    for (const [from, to] of [
      ["the example", "the container ingress"],
      ["the container ingress", "the example"],
    ]) {
      const templates = [before[from], after[to]];
      const parameter = recordParameter({ before: before[from], after: after[to] });
      const given = Object.fromEntries(parameter ? [parameter.split("=")] : []);
      // Later releases have the parameter already, and CloudFormation keeps its value.
      const clash = expect.stringMatching(/RecordSet manager.example.org. A exists already/);
      expect(harmOf(templates)).toEqual(release.isAtLeast("6002f52") ? [] : [clash]);
      expect(harmOf(templates, { given })).toEqual([]);
    }
  });

  test("the comparison has seen every type of resource, and the routes of all three APIs", () => {
    const template = before["all modules"];
    expect(Object.keys(LASTING).filter((type) => ofType(template.Resources, type).length === 0)).toEqual([]);
    expect(new Set(routesOf(template).map(({ ApiId }) => ApiId.Ref)).size).toBe(3);
  });

  test("the construct takes its props in a user's own app, and has its members", async () => {
    const { members, resources } = JSON.parse(await ownApp);
    expect(members).toEqual(members.map(() => expect.toSatisfy((member) => member?.Ref ?? member?.["Fn::GetAtt"])));
    expect(ofType(resources, "AWS::EC2::VPC").map(([id]) => id)).toEqual([expect.stringMatching(/^Network/)]);
    const images = ofType(resources, "AWS::ECS::TaskDefinition").flatMap(([, { Properties }]) =>
      Properties.ContainerDefinitions.map(({ Image }) => Image),
    );
    expect(images).toEqual([IMAGE, IMAGE]);
  });
});
