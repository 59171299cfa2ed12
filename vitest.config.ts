import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

export default defineConfig({
  resolve: { alias: { 'mirrorm/testing': source('testing/index.ts'), mirrorm: source('index.ts') } },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/large/**', '**/node_modules/**'],
    globalSetup: 'test/support/global-setup.ts',
    // Neither UTC nor the test server's zone, so that any use of local time shows.
    env: { TZ: 'Asia/Kolkata' },
    // A worker loads the sources once for all its files, so a test must put back any global that it changes.
    isolate: false,
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
