import { execSync } from 'node:child_process';
import { postgresCluster } from './postgres-server.js';

export default async function setup() {
  // Tests that start other processes use the built package.
  execSync('npm run --silent build', { stdio: 'inherit' });
  if (process.env.MIRRORM_TEST_DATABASE_URL) {
    return undefined;
  }
  const cluster = await postgresCluster();
  process.env.MIRRORM_TEST_DATABASE_URL = (await cluster.start()).url;
  return cluster.remove;
}
