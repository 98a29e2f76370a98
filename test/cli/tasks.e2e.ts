import { cpSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { launch, ROOT, startPeerway } from "../support/command.ts";
import { examplesIn } from "../support/manual.ts";
import { lacksTool } from "../support/reference.ts";
import { freePorts, scratchFolder } from "../support/scratch.ts";
import { eventually } from "../support/world.ts";

const cwd = scratchFolder();
cpSync(`${ROOT}example`, `${cwd}/example`, { recursive: true });
const HASH = /(?<=^Contract )[\w-]{12}|^[\w-]{12}(?= {2}proposed)/gm;

/** Each command of the page, with the output that stands under it. */
const steps = examplesIn("guide/tasks.md", "console")
  .flatMap((example) => example.split(/^\$ /m).slice(1))
  .map((step) => /^(.*?(?<!\\))\n(.*)$/s.exec(step).slice(1));

const masked = (output) =>
  output
    .replace(HASH, "HASH")
    .replace(/\b[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\b/g, "UUID")
    .replace(/\d{4}-\d\d-\d\d(T[\d:]+Z)?/g, "DATE")
    .replace(/([\dA-F]{2}:){31}[\dA-F]{2}/g, "FINGERPRINT")
    .trimEnd();

test.skipIf(lacksTool("curl"))(
  "the manual's tasks run as they are written, and print what it shows",
  { timeout: 180_000 },
  async () => {
    const port = await freePorts(50);
    const group = startPeerway(["dev", "--port", String(port)], { cwd });
    onTestFinished(() => group.child.kill() && group.done);
    await expect.poll(() => group.output.stderr || group.output.stdout, { timeout: 60_000 }).toMatch(/Ctrl-C/);

    const onOurPorts = (text) => text.replace(/(?<=127\.0\.0\.1:)44(\d\d)/g, (_, offset) => port + Number(offset));
    // As npm sets them under the page's alias.
    const npm = { npm_lifecycle_event: "peerway", npm_package_name: "peerway" };
    const env = { ...npm, NODE: process.execPath, MAIN: `${ROOT}cli/main.ts` };
    let script = 'peerway() { "$NODE" "$MAIN" "$@"; }\n';
    const hashes = new Map();
    expect(steps.length).toBeGreaterThan(15);

    for (const [written, shown] of steps) {
      const command = onOurPorts(written).replace(/\S+$/, (word) => hashes.get(word) ?? word);
      if (command.startsWith("export ")) script += `${command}\n`;
      const run = async () => {
        const { status, stdout, stderr } = await launch("sh", ["-ec", script + command], { cwd, env }).done;
        expect([written, status, stderr, masked(stdout)]).toEqual([written, 0, "", masked(onOurPorts(shown))]);
        return stdout;
      };
      // A reader types slowly enough for a change to reach the proxies.
      const stdout = await (/^curl | logs /.test(command) ? eventually(run) : run());
      for (const [index, hash] of (shown.match(HASH) ?? []).entries()) {
        if (!hashes.has(hash)) hashes.set(hash, stdout.match(HASH)[index]);
        expect(stdout).toContain(hashes.get(hash));
      }
    }
  },
);
