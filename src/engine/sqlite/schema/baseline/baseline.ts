import type { Connection } from '../../../connection.js';
import type { Baseline } from '../../../schema/baseline.js';
import { codeTokens, replaceTokens } from '../../../sql-text.js';
import type { SqliteConnection } from '../../connection.js';
import type { Handle } from '../../driver.js';
import { type SchemaObject, schemaObjects } from '../inspect.js';
import { withStringQuoted } from '../stage.js';

const SHADOW_TABLES = "select name from pragma_table_list where schema = 'main' and type = 'shadow'";
const CREATION_ORDER = ['table', 'index', 'view', 'trigger'];

/** The numbers in a file's header, by which other programs know their own databases. */
const HEADER_PRAGMAS = ['application_id', 'user_version'];

/** The stored SQL of each object, as far as an empty database takes it. */
export async function baseline(connection: Connection): Promise<Baseline> {
  const objects = await usersObjects(connection);
  const result: Baseline = { statements: await headerStatements(connection), leftOut: [], warnings: [] };
  const scratch = await (connection as SqliteConnection).openScratch();
  try {
    for (const { type, name, sql } of objects) {
      try {
        result.statements.push(rehearse(scratch, forFile(sql)));
      } catch (error) {
        result.leftOut.push(`${type} ${name}, which cannot be made again (${(error as Error).message})`);
      }
    }
  } finally {
    scratch.close();
  }
  return result;
}

/** SQLite makes its own tables, a virtual table those that hold its data, and mirrorm its bookkeeping. */
async function usersObjects(connection: Connection): Promise<SchemaObject[]> {
  const shadows = new Set((await connection.raw(SHADOW_TABLES)).rows.flat());
  return (await schemaObjects(connection))
    .filter(({ table }) => !/^(sqlite|mirrorm)_/.test(table))
    .filter(({ type, name }) => type !== 'table' || !shadows.has(name))
    .sort((a, b) => CREATION_ORDER.indexOf(a.type) - CREATION_ORDER.indexOf(b.type));
}

async function headerStatements(connection: Connection): Promise<string[]> {
  const statements: string[] = [];
  for (const pragma of HEADER_PRAGMAS) {
    const [value] = (await connection.raw(`select * from pragma_${pragma}`)).rows.flat();
    if (value !== 0) {
      statements.push(`PRAGMA ${pragma} = ${value}`);
    }
  }
  return statements;
}

/**
 * A comment at the end would swallow the semicolon. A carriage return in a string is spelled out, since a file must
 * mean the same however it is saved.
 */
function forFile(sql: string): string {
  const { end } = codeTokens(sql, true).at(-1)!;
  const code = sql.slice(end).trim() === '' ? sql : sql.slice(0, end);
  return replaceTokens(code, true, ({ kind, text }) =>
    kind === 'string' && text.includes('\r') ? `(${text.replaceAll('\r', "' || char(13) || '")})` : undefined,
  );
}

/** Runs a statement, and gives it in the spelling that worked. */
function rehearse(scratch: Handle, sql: string): string {
  try {
    scratch.exec(sql);
    return sql;
  } catch (error) {
    const mended = withStringQuoted(sql, (error as Error).message);
    if (mended === sql) {
      throw error;
    }
    return rehearse(scratch, mended);
  }
}
