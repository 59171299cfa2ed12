import { defineConfig } from 'vitest/config';
import quick from '../../vitest.config.js';

export default defineConfig({
  ...quick,
  test: {
    ...quick.test,
    include: ['test/large/*.test.ts', 'test/migration/random-changes.test.ts', 'test/queries/random-queries.test.ts'],
    env: { ...quick.test?.env, MIRRORM_LARGE_RUN: '1' },
    exclude: [],
    // This reporter prints the reason why a test is skipped.
    reporters: ['verbose'],
    testTimeout: 600_000,
  },
});
