import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

export default defineConfig({
  test: {
    ...base.test,
    include: ['test/packages/*.test.ts'],
    exclude: ['**/node_modules/**'],
    testTimeout: 300_000,
    globalSetup: 'test/packages/install.ts',
  },
});
