import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createApp } from "../../../infra/stack.ts";
import { ACCOUNT, arn, REGION } from "./arn.ts";

/** Synthesizes a configuration as `cdk deploy` would, with CloudFormation validation and cdk-nag on. */
export function synthesize(configuration, folder) {
  const outdir = join(folder, "cdk.out");
  const [{ stackName, templateFullPath, messages }] = createApp(configuration, outdir).synth().stacks;
  const template = JSON.parse(readFileSync(templateFullPath, "utf8"));
  const all = (type) =>
    Object.entries(template.Resources)
      .filter(([, resource]) => resource.Type === `AWS::${type}`)
      .map(([id, resource]) => ({ id, resource, ...resource.Properties }));
  return { name: stackName, outdir, template, all, warnings: messages.map(({ entry }) => entry.data) };
}

/** Works out a template's intrinsic functions. `physical` has what the resources that were really made are called. */
export function resolver(stack, physical) {
  const pseudo = {
    "AWS::AccountId": ACCOUNT,
    "AWS::Region": REGION,
    "AWS::Partition": "aws",
    "AWS::StackId": arn("cloudformation", `stack/${stack.name}/1`),
  };
  const attribute = (id, name) =>
    pseudo[id] ?? physical[id]?.[name] ?? `${stack.name}-${id}${name === "Ref" ? "" : `.${name}`}`;
  const resolve = (value) => {
    if (Array.isArray(value)) return value.map(resolve);
    if (typeof value !== "object" || value === null) return value;
    if (value.Ref) return attribute(value.Ref, "Ref");
    if (value["Fn::GetAtt"]) return attribute(...value["Fn::GetAtt"]);
    if (value["Fn::Join"]) return resolve(value["Fn::Join"][1]).join(value["Fn::Join"][0]);
    if (value["Fn::Sub"]) return value["Fn::Sub"].replace(/\$\{(.+?)\}/g, (_, id) => attribute(id, "Ref"));
    if (value["Fn::Select"]) return "part";
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, resolve(member)]));
  };
  return resolve;
}
