import { defineConfig } from 'vitest/config';

/** What `npm run test:slow` runs. */
export const SLOW = [
  'test/cli/package.test.ts',
  'test/graph/public-graphs.test.ts',
  'test/multi-host/*.test.ts',
  'test/sql/taxi.test.ts',
  'test/ui/browser.test.ts',
];

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // These install things, need root or take minutes, and so have scripts of their own.
    exclude: ['test/docker/**', 'test/packages/**', 'test/spark/**', ...SLOW, '**/node_modules/**'],
    testTimeout: 90_000,
    hookTimeout: 90_000,
    // Each file starts processes of its own, so more at once only makes them all slow.
    maxWorkers: 2,
    // Reading extra certificates slows the start of every Node process, and only the tests that call npm need them.
    env: { NODE_EXTRA_CA_CERTS: '', REGISTRY_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS ?? '' },
    // The built library is loaded by Node, as it is from a user's node_modules.
    server: { deps: { external: [/\/dist\//] } },
    reporters: ['default', './test/support/no-skips-in-ci.ts'],
  },
});
