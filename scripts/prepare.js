// npm runs this to pack, and to install from a git URL. It also does after an install in a checkout, which needs no build.
import { execSync } from "node:child_process";
import { realpathSync } from "node:fs";

const { npm_command: command = "", npm_config_local_prefix: project = "." } = process.env;
const isOwnInstall =
  ["ci", "install", "update", "uninstall"].includes(command) && realpathSync(project) === realpathSync(".");

if (!isOwnInstall) {
  // What `npm pack` prints is the tarball's name, which scripts read.
  for (const step of ["node scripts/install-if-needed.js", "node scripts/build.ts"])
    execSync(step, { stdio: ["ignore", 2, 2] });
}
