import { defineConfig } from 'vitest/config';
import quick from '../../vitest.config.js';

export default defineConfig({
  ...quick,
  test: {
    ...quick.test,
    include: ['test/frameworks/*.check.ts'],
    globalSetup: ['test/support/global-setup.ts', 'test/frameworks/install.ts'],
    reporters: ['verbose'],
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
