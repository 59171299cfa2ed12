import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const built = (path: string) => fileURLToPath(new URL(`dist/${path}`, import.meta.url));

export default defineConfig({
  resolve: { alias: { 'mirrorm/testing': built('testing/index.js'), mirrorm: built('index.js') } },
  test: {
    // Tests run the built package, which Node loads itself. Through Vite, the sources take far longer to load and run.
    server: { deps: { external: [/\/dist\//] } },
    include: ['test/**/*.test.ts'],
    exclude: ['test/large/**', '**/node_modules/**'],
    globalSetup: 'test/support/global-setup.ts',
    // Neither UTC nor the test server's zone, so that any use of local time shows.
    env: { TZ: 'Asia/Kolkata' },
    // A worker loads the package once for all its files, so a test must put back any global that it changes.
    isolate: false,
    // The third fills the time in which the others wait for a lock, a timer or another process.
    maxWorkers: 3,
    // With every core busy, fewer collections on one thread cost less than many on several.
    execArgv: ['--max-semi-space-size=64', '--single-threaded-gc'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
