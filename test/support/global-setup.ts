import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { postgresCluster } from './postgres-server.js';
import { keepSessions } from './session-keeper.js';

export default async function setup() {
  const building = once(spawn('npm run --silent build', { shell: true, stdio: 'inherit' }), 'exit');
  const cluster = process.env.MIRRORM_TEST_DATABASE_URL ? undefined : await postgresCluster();
  const [code] = await building;
  if (code !== 0) {
    await cluster?.remove();
    throw new Error('The build failed.');
  }
  if (cluster) {
    const { url } = await cluster.start();
    process.env.MIRRORM_TEST_DATABASE_URL = url;
    process.env.MIRRORM_KEPT_SESSIONS_URL = await keepSessions(url);
  }
  return cluster?.remove;
}
