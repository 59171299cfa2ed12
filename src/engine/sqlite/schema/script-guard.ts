import { MigrationError, QueryError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import type { Constraint, Script, Table } from '../../schema/catalog.js';
import { codeTokens, foldAscii, quoteName, sameSql } from '../../sql-text.js';
import { inspect } from './inspect.js';

/**
 * A rebuild in a file was written for the database that its author had. Another one may have more on that table, and
 * SQLite drops it without a word. Foreign keys are off meanwhile, so they are checked here.
 */
export async function guardScript(connection: Connection, script: Script, run: () => Promise<void>): Promise<void> {
  const before = await inspect(connection);
  const orphans = await countOrphans(connection, before);
  const hasCounters =
    (await connection.raw("select 1 from sqlite_schema where name = 'sqlite_sequence'")).rows.length > 0;
  const counters = hasCounters ? (await connection.raw('select name, seq from sqlite_sequence')).rows : [];
  await run();
  const after = await inspect(connection);

  const { renames, released } = intentsOf(script);
  for (const table of before) {
    const names = [foldAscii(table.name)];
    for (const [from, to] of renames) {
      if (from === names.at(-1)) {
        names.push(to);
      }
    }
    const now = names.map((name) => after.find((each) => foldAscii(each.name) === name)).findLast(Boolean);
    const isReleased = (name: string): boolean =>
      released.some(([owner, part]) => part === foldAscii(name) && (!owner || names.includes(owner)));
    const [what, name] = (now && losses(table, now, isReleased).find(([, part]) => !isReleased(part))) ?? [];
    if (!now || !name) {
      continue;
    }
    const remedy = `Carry it over in the file, or let it go with the line: -- mirrorm:drops ${JSON.stringify([now.name, name])}`;
    throw new MigrationError(`it would lose the ${what} of ${table.name}. ${remedy}`);
  }
  const added = (await countOrphans(connection, after)) - orphans;
  if (added > 0) {
    throw new MigrationError(
      `it would leave ${added} more rows whose foreign key points at nothing. Correct the file or the rows.`,
    );
  }
  for (const [name, value] of counters) {
    await connection.raw('update sqlite_sequence set seq = max(seq, ?) where name = ?', [value, name]);
  }
}

/** The tables that a script renames, and what it drops or renames in so many words, with its table if it names one. */
function intentsOf({ sql, drops }: Script): { renames: [from: string, to: string][]; released: string[][] } {
  const words = codeTokens(sql, true).map(({ text }) => foldAscii(text));
  const renames: [string, string][] = [];
  const released = drops.map((names) => names.map(foldAscii));
  for (const at of words.keys()) {
    const [verb, kind, table = '', action = '', next = '', last = ''] = words.slice(at, at + 6);
    if (verb === 'drop' && (kind === 'index' || kind === 'trigger')) {
      released.push(['', table === 'if' ? next : table]);
    }
    if (verb !== 'alter' || kind !== 'table' || !['rename', 'drop'].includes(action)) {
      continue;
    }
    if (action === 'rename' && next === 'to') {
      renames.push([table, last]);
    } else {
      released.push([table, next === 'column' || next === 'constraint' ? last : next]);
    }
  }
  return { renames, released };
}

/** What a table no longer has: a description, and the name by which a script can let it go. */
function losses(before: Table, after: Table, isReleased: (name: string) => boolean): [what: string, name: string][] {
  const named = <T extends { name: string }>(list: readonly T[], name: string): T | undefined =>
    list.find((each) => foldAscii(each.name) === foldAscii(name));
  const lost: [string, string][] = [];
  for (const { name, collation, computed, implicit } of before.columns) {
    const now = named(after.columns, name);
    if (!now && !implicit) {
      lost.push([`column ${name}`, name]);
    }
    if (now && collation && now.collation !== collation) {
      lost.push([`collation on ${name}`, name]);
    }
    if (now && computed && !now.computed) {
      lost.push([`expression of ${name}`, name]);
    }
  }
  // A constraint without a name can be known again only by its columns, unless the script renames or drops some.
  const comparable = !before.columns.some(({ name }) => isReleased(name));
  for (const constraint of before.constraints) {
    const { kind, name } = constraint;
    if (name && !name.startsWith('sqlite_')) {
      if (!named(after.constraints, name)) {
        lost.push([`${kind === 'index' ? kind : 'constraint'} ${name}`, name]);
      }
    } else if (
      comparable &&
      !after.constraints.some((other) => other.kind === kind && sameSql(essence(other), essence(constraint)))
    ) {
      lost.push([`constraint on (${essence(constraint)})`, essence(constraint)]);
    }
  }
  for (const name of before.triggers ?? []) {
    if (!after.triggers?.includes(name)) {
      lost.push([`trigger ${name}`, name]);
    }
  }
  return lost;
}

function essence(constraint: Constraint): string {
  return constraint.kind === 'check' ? constraint.sql : constraint.columns.join(', ');
}

async function countOrphans(connection: Connection, tables: readonly Table[]): Promise<number> {
  let count = 0;
  for (const { name } of tables.filter(({ constraints }) => constraints.some(({ kind }) => kind === 'foreignKey'))) {
    try {
      count += Number((await connection.raw('select count(*) from pragma_foreign_key_check(?)', [name])).rows[0]![0]);
    } catch (error) {
      // A foreign key to columns that are not unique cannot be checked, and then all its rows count.
      if (!(error instanceof QueryError)) {
        throw error;
      }
      count += Number((await connection.raw(`select count(*) from ${quoteName(name)}`)).rows[0]![0]);
    }
  }
  return count;
}
