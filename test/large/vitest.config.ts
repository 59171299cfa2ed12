import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import quick from '../../vitest.config.js';

const sized = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((path) => `test/${path.replaceAll('\\', '/')}`)
  .filter((path) => path.endsWith('.test.ts') && /\bsized\(/.test(readFileSync(path, 'utf8')));

export default defineConfig({
  ...quick,
  test: {
    ...quick.test,
    include: ['test/large/*.test.ts', ...sized],
    env: { ...quick.test?.env, MIRRORM_LARGE_RUN: '1' },
    exclude: [],
    // This reporter prints the reason why a test is skipped.
    reporters: ['verbose'],
    testTimeout: 600_000,
  },
});
