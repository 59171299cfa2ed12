import { execSync } from 'node:child_process';
import { resolve } from 'node:path';
import { postgresCluster } from './postgres-server.js';

export default async function setup() {
  // Tests that start other processes use the built package.
  execSync('npm run --silent build', { stdio: 'inherit' });
  // From Node 22 on, this spares each of those processes the compiling of that package.
  process.env.NODE_COMPILE_CACHE ??= resolve('node_modules/.cache/node');
  if (process.env.MIRRORM_TEST_DATABASE_URL) {
    return undefined;
  }
  const cluster = await postgresCluster();
  process.env.MIRRORM_TEST_DATABASE_URL = (await cluster.start()).url;
  return cluster.remove;
}
