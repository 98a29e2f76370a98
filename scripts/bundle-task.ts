import { mkdirSync, writeFileSync } from "node:fs";
import { taskBundle } from "../infra/bundle.ts";

mkdirSync("dist", { recursive: true });
writeFileSync("dist/main.mjs", taskBundle());
