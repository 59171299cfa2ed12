// npm runs this after it changes node_modules in a checkout. The lock file holds better-sqlite3 12, which Node 20 needs.
// Where npm compiled that against the headers of another Node, version 13 takes its place: it comes ready built.
import { execSync } from 'node:child_process';
import Sqlite from 'better-sqlite3';

try {
  new Sqlite(':memory:').close();
} catch (error) {
  if (Number.parseInt(process.versions.node, 10) < 22) {
    throw error;
  }
  console.log(`better-sqlite3 12 does not load on Node ${process.versions.node}, so version 13 is installed instead.`);
  execSync('npm install --no-save --ignore-scripts better-sqlite3@13', { stdio: 'inherit' });
}
