import { execFile, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import type { WholeDatabase } from '../support/real-schemas.js';

export const HAS_PG_DUMP = spawnSync('pg_dump', ['--version']).status === 0;

/** A schema as the engine's own tools give it, without mirrorm's bookkeeping, the home schema's name, owners and grants. */
export async function dumpSchema({ url, rows }: WholeDatabase) {
  if (!url.startsWith('postgres')) {
    const stored = await rows(`select rtrim(replace(sql, char(13), '')) from sqlite_schema
      where sql not null and name not glob 'mirrorm_*' and name not glob 'sqlite_stat*' order by type, name`);
    return stored.flat().join(';\n');
  }
  const address = new URL(url);
  const home = address.searchParams.get('schema');
  address.searchParams.delete('schema');
  const flags = ['--schema-only', '--no-owner', '--no-privileges', '--exclude-table=*.mirrorm_*'];
  const scope = home ? [`--schema=${home}`] : [];
  const { stdout } = await promisify(execFile)('pg_dump', [...flags, ...scope, address.href]);
  const statements = stdout.replace(/^(--|\\(un)?restrict ).*\n/gm, '').replace(/\n{3,}/g, '\n\n');
  return home ? statements.replaceAll(home, 'home') : statements;
}
