import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/setup.ts"],
    // Tests wait on conditions, so this is only the deadline for a hang, on a slow machine too.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    maxWorkers: 3,
    // The build is tested as Node loads it.
    server: { deps: { external: [/\/dist\//] } },
  },
});
