import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { launch, ROOT } from "../support/command.ts";
import { send } from "../support/http.ts";
import { KIT_LOADING, LOADED_AS_NEEDED } from "../support/kits.ts";
import { freePorts, scratchFolder } from "../support/scratch.ts";

const APP = /^\/\/ app\.mjs\n[^`]+/m.exec(readFileSync(join(ROOT, "docs/guide/package.md"), "utf8"))[0];

const KITS = `import { EduIdApp } from "peerway/eduid";
import { FutoInService, SignOn } from "peerway/futoin";
import { OcenClient } from "peerway/ocen";

// @ts-expect-error A kit without its types would take this.
const misuse = () => new SignOn(1);
console.log([EduIdApp, FutoInService, OcenClient, misuse].map((each) => typeof each).join());
`;

const scratch = scratchFolder();
const source = join(scratch, "source");
const nodes = { 20: join(scratch, "node20/node_modules/node/bin"), 24: dirname(process.execPath) };

// A user's shell has their registry's settings, and nothing of the npm script that runs this.
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_(registry|cache|userconfig)$)|INIT_CWD|NODE_ENV|AWS_)/.test(name),
  ),
);
const paths = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));

function shell(cwd, version) {
  mkdirSync(cwd, { recursive: true });
  const options = { cwd, env: { ...inherited, PATH: [nodes[version], ...paths].join(delimiter) } };
  const run = async (program, ...args) => {
    const { status, stdout, stderr } = await launch(program, args, options).done;
    expect(status, `${program} ${args.join(" ")}\n${stdout}\n${stderr}`).toBe(0);
    return stdout.trim();
  };
  return Object.assign(run, { options });
}

const specifiers = { "a git URL": `git+${pathToFileURL(source)}` };

beforeAll(async () => {
  specifiers["a tarball"] = join(scratch, await shell(ROOT, 24)("npm", "pack", "--pack-destination", scratch));

  // A repository of the tree as it stands, committed or not.
  const left = ["node_modules", "dist", "cdk.out", ".peerway", ".git"];
  cpSync(ROOT, source, { recursive: true, filter: (path) => !left.includes(basename(path)) });
  const git = (...args) =>
    shell(source, 24)("git", "-c", "user.name=Test", "-c", "user.email=test@example.org", ...args);
  for (const args of [["init"], ["add", "."], ["commit", "-m", "All"]]) await git(...args);

  const run = shell(join(scratch, "node20"), 24);
  const manifest = { dependencies: { node: "20.19.0" }, allowScripts: { node: true } };
  writeFileSync(join(scratch, "node20/package.json"), JSON.stringify(manifest));
  await run("npm", "install");
});

test.for(["20", "24"].flatMap((version) => ["a tarball", "a git URL"].map((from) => [version, from])))(
  "on Node %s, the package installs from %s, makes a call, and synthesizes",
  async ([version, from]) => {
    const folder = join(scratch, `Node ${version} from ${from}`);
    const run = shell(folder, version);
    expect(await run("node", "--version")).toMatch(`v${version}.`);
    await run("npm", "install", "--prefer-offline", specifiers[from]);

    const port = String(await freePorts(50));
    expect(await run("npx", "peerway", "dev", "--once", "--port", port)).toContain("'hello' answered 200");

    await run("npx", "peerway", "init");
    expect(readFileSync(join(folder, "peerway.config.json"), "utf8")).toContain('"node_modules/peerway/schemas/');

    cpSync(join(ROOT, "example"), folder, { recursive: true });
    writeFileSync(join(folder, "app.mjs"), APP);
    await run("env", "CDK_OUTDIR=cdk.out", "node", "app.mjs");
    const { Resources } = JSON.parse(readFileSync(join(folder, "cdk.out/Peerway.template.json"), "utf8"));
    expect(Object.values(Resources).map(({ Properties }) => Properties?.Description)).toContain("Peerway: token");
    // The manual's app keeps the table of a stack that was deployed from a checkout.
    expect(Resources).toHaveProperty("PeerStoreTable886A0B0D");

    // What `peerway deploy` runs in a folder without an app, and the commands that load their parts late.
    await run("env", "CDK_OUTDIR=plain.out", "node", "node_modules/peerway/dist/deploy-app.js", "peerway.config.json");
    await run("npx", "cdk", "--version");
    await run(
      "npx",
      "peerway",
      "init",
      "own.json",
      "--cert",
      "manager.pem",
      "--group",
      "g",
      "--ca",
      "root.pem",
      "--ca",
      "issuer.pem",
    );

    writeFileSync(join(folder, "kits.mjs"), KITS);
    expect(await run("node", "kits.mjs")).toBe("function,function,function,function");
    cpSync(KIT_LOADING, join(folder, "kit-loading.mjs"));
    expect(JSON.parse(await run("node", "kit-loading.mjs"))).toEqual(LOADED_AS_NEEDED);
    // What `cdk init` makes is CommonJS.
    expect(await run("node", "-p", "typeof require('peerway').Peerway")).toBe("function");
    if (from === "a git URL") return;

    const types = ["--types", "node", "--typeRoots", `${ROOT}node_modules/@types`];
    const strict = ["--noEmit", "--strict", "--checkJs", "--skipLibCheck", "--module", "nodenext"];
    await run(`${ROOT}node_modules/.bin/tsc`, ...strict, ...types, "app.mjs", "kits.mjs");

    const { child, output, done } = launch("node_modules/.bin/peerway", ["dev", "--port", port], run.options);
    onTestFinished(() => child.kill());
    await expect.poll(() => output.stdout, { timeout: 60_000 }).toMatch(/Ctrl-C/);
    expect((await send(`${/consumer +(http\S+)#/.exec(output.stdout)[1]}console.js`)).text).toContain("Ask for access");
    child.kill();
    expect(await done).toMatchObject({ status: 0 });
  },
);
