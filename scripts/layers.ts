import { posix } from "node:path";

const CDK = ["aws-cdk-lib", "constructs", "cdk-nag"];
const BELOW_INFRA = ["proxy/", "functions/", "shared/"];
const WITHOUT_CDK = ["infra/local/", "infra/configuration/", "infra/programs/"];

/** What each part of the source may import besides itself. The first line that fits a file holds for it. */
const LAYERS: [part: RegExp, mayImport: string[]][] = [
  [/^shared\/[^/]+\//, ["shared/platform/"]],
  [/^functions\/(operator\/|routes\.ts)/, ["functions/", "shared/"]],
  [/^functions\/runtime\//, ["shared/"]],
  [/^functions\/([^/]+)\//, ["functions/runtime/", "functions/routes.ts", "shared/$1/", "shared/platform/"]],
  [/^proxy\//, ["functions/", "shared/"]],
  [new RegExp(`^(${WITHOUT_CDK.join("|")}|cli/)`), [...WITHOUT_CDK, ...BELOW_INFRA, "package.json", "schemas/"]],
  [/^infra\//, [...CDK, ...BELOW_INFRA, "cdk.json"]],
];

/** The imports in a file that run the wrong way. `file` is its path from the project's root. */
export function wrongImports(file: string, source: string): string[] {
  const [pattern, mayImport] = LAYERS.find(([part]) => part.test(file)) ?? [];
  const own = pattern?.exec(file);
  if (!own || !mayImport) return [`${file} is in no layer`];
  const allowed = [own[0], ...mayImport.map((prefix) => prefix.replace("$1", own[1] ?? ""))];
  return [...source.matchAll(/(?:^(?:import|export|\}).* from |^import |\bimport\()["`]([^"`]+)["`]/gm)]
    .map(([, target = ""]) => target)
    .filter((target) => target.startsWith(".") || CDK.some((name) => target.startsWith(name)))
    .map((target) => (target.startsWith(".") ? posix.join(posix.dirname(file), target) : target))
    .filter((target) => !allowed.some((prefix) => target.startsWith(prefix)))
    .map((target) => `${file} may not import ${target}`);
}
