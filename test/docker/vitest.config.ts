import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/docker/*.test.ts'],
    testTimeout: 180_000,
    // The set-up makes a Debian system and builds an image on it.
    hookTimeout: 900_000,
    reporters: ['verbose', './test/support/no-skips-in-ci.ts'],
  },
});
