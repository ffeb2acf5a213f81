import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/spark/*.test.ts'],
    // The set-up runs every case.
    hookTimeout: 1_800_000,
    server: { deps: { external: [/\/dist\//] } },
    reporters: ['verbose', './test/support/no-skips-in-ci.ts'],
  },
});
