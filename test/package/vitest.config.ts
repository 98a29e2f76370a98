import { defineConfig } from "vitest/config";

// Apart from `npm test`, because it installs from the registry, which takes minutes.
export default defineConfig({
  test: { include: ["test/package/*.check.ts"], testTimeout: 600_000, hookTimeout: 600_000 },
});
