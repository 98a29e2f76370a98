import { writeFileSync } from "node:fs";
import { schemaFiles } from "./schemas.ts";

for (const [name, document] of Object.entries(schemaFiles()))
  writeFileSync(`schemas/${name}`, `${JSON.stringify(document, null, 2)}\n`);
