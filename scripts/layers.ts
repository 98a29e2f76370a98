import { readFileSync } from "node:fs";
import { posix } from "node:path";

const CDK = ["aws-cdk-lib", "constructs", "cdk-nag"];
const BELOW_INFRA = ["proxy/", "functions/", "shared/"];
const INFRA_WITHOUT_CDK = ["infra/local/", "infra/configuration/", "infra/programs/"];

interface Layer {
  folder: RegExp;
  /** What it may import besides its own folder. `$1` stands for the protocol's name. */
  imports: string[];
  /** What it may import only types from. */
  types?: string[];
  /** It runs in a browser, so nothing that it loads may need Node or AWS. */
  isPure?: boolean;
}

/** The first layer that fits a file holds for it. */
const LAYERS: Layer[] = [
  { folder: /^shared\/[^/]+\//, imports: ["shared/platform/"] },
  { folder: /^functions\/runtime\//, imports: ["shared/platform/"], types: ["shared/"] },
  { folder: /^functions\/(operator\/|[^/]+$)/, imports: ["functions/", "shared/"] },
  { folder: /^functions\/([^/]+)\//, imports: ["functions/runtime/", "shared/$1/", "shared/platform/"] },
  { folder: /^console\//, imports: ["functions/", "shared/"], isPure: true },
  { folder: /^proxy\//, imports: ["functions/", "shared/"] },
  { folder: /^infra\/programs\//, imports: [...INFRA_WITHOUT_CDK, ...BELOW_INFRA, "console/"] },
  { folder: /^infra\/(local|configuration)\//, imports: [...INFRA_WITHOUT_CDK, ...BELOW_INFRA] },
  { folder: /^infra\//, imports: [...CDK, ...BELOW_INFRA, "cdk.json"] },
  { folder: /^cli\//, imports: [...INFRA_WITHOUT_CDK, ...BELOW_INFRA, "package.json", "schemas/"] },
];

const IMPORT = /(?:^(?:import|export) (type )?[^;"`=(]*? from |^import |\bimport\()["`]([^"`]+)["`]/gm;
/** A source file that is named by its path from the root, as the entry point of a bundle is. */
const ENTRY_POINT = /"(?:\.\/)?((?:cli|console|functions|infra|proxy|shared)\/[^"\s]+\.(?:tsx?|css))"/g;
const IMPURE = /^(node:|@aws-|@smithy\/|@middy\/|undici$)/;

interface Import {
  /** A package's name, or a path from the project's root. */
  target: string;
  isFile: boolean;
  isType: boolean;
}

function importsOf(file: string, source: string): Import[] {
  const imported = [...source.matchAll(IMPORT)].map(([, type, target = ""]) => {
    const isFile = target.startsWith(".");
    return { target: isFile ? posix.join(posix.dirname(file), target) : target, isFile, isType: type !== undefined };
  });
  const entryPoints = [...source.replace(IMPORT, "").matchAll(ENTRY_POINT)];
  return [...imported, ...entryPoints.map(([, target = ""]) => ({ target, isFile: true, isType: false }))];
}

/** A package of Node's or AWS's that this import loads, directly or through other files. */
function impurityOf({ target, isFile, isType }: Import, seen = new Set<string>()): string | undefined {
  if (isType || seen.has(target)) return undefined;
  seen.add(target);
  if (!isFile) return IMPURE.test(target) ? target : undefined;
  const source = readFileSync(new URL(`../${target}`, import.meta.url), "utf8");
  return importsOf(target, source)
    .map((each) => impurityOf(each, seen))
    .find(Boolean);
}

/** The imports in a file that run the wrong way. `file` is its path from the project's root. */
export function wrongImports(file: string, source: string): string[] {
  const layer = LAYERS.find(({ folder }) => folder.test(file));
  const [own, protocol = ""] = layer?.folder.exec(file) ?? [];
  if (!layer || !own) return [`${file} is in no layer`];
  const allowed = [own, ...layer.imports.map((prefix) => prefix.replace("$1", protocol))];
  return importsOf(file, source).flatMap((each) => {
    const { target, isFile, isType } = each;
    const isIn = (prefixes: string[] = []): boolean => prefixes.some((prefix) => target.startsWith(prefix));
    if ((isFile || isIn(CDK)) && !isIn(allowed) && !(isType && isIn(layer.types))) {
      return `${file} may not import ${target}`;
    }
    const impurity = layer.isPure && !isIn([own]) && impurityOf(each);
    return impurity ? `${file} may import only types from ${target}, which loads ${impurity}` : [];
  });
}
