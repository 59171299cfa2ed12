import { MigrationError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import { foldAscii, quoteText, replaceTokens } from '../../sql-text.js';
import type { SqliteConnection } from '../connection.js';
import { SqlFunctions } from '../dialect/functions.js';
import { type Handle, loadDriver, openHandle } from '../driver.js';
import { MEMORY } from '../location.js';
import { isVirtualTable, type SchemaObject, schemaObjects } from './inspect.js';

/** An empty copy of a schema in memory, on which changes are rehearsed. */
export class Stage {
  readonly handle: Handle;
  /** The objects that could not be made here, each with the engine's reason. */
  readonly #missing: (SchemaObject & { reason: string })[] = [];

  /** Without a connection, the stage is an empty database. */
  static async of(connection: Connection | undefined): Promise<Stage> {
    if (!connection) {
      await loadDriver();
      return new Stage(openHandle(MEMORY), []);
    }
    const objects = await schemaObjects(connection);
    return new Stage(await (connection as SqliteConnection).openScratch(), objects);
  }

  private constructor(handle: Handle, objects: readonly SchemaObject[]) {
    this.handle = handle;
    handle.exec('pragma foreign_keys = off');
    new SqlFunctions().register(handle);
    for (const object of objects.toSorted((a, b) => creationOrder(a) - creationOrder(b))) {
      // SQLite makes its own tables, and a virtual table those that hold its data.
      const isInternal = object.name.startsWith('sqlite_') || (object.type === 'table' && this.#has(object.name));
      const reason = isInternal ? undefined : this.#create(object.sql);
      if (reason !== undefined) {
        this.#missing.push({ ...object, reason });
      }
    }
  }

  /** The first column of a query's rows. */
  list<T = string>(sql: string, parameter: string): T[] {
    return this.handle.prepare(sql).pluck().all(parameter) as T[];
  }

  /** Runs statements that change a table, and gives them back. */
  execute(table: string, statements: string[]): string[] {
    try {
      for (const statement of statements) {
        this.handle.exec(statement);
      }
      return statements;
    } catch (cause) {
      this.assertComplete(table);
      throw new MigrationError(
        `cannot change ${table}: ${(cause as Error).message}. Correct or remove what that names.`,
        { cause },
      );
    }
  }

  /** Throws if a table, or an index or a trigger on it, is missing here. A rebuild would lose it. */
  assertComplete(table: string): void {
    const missing = this.#missing.find((object) => foldAscii(object.table) === foldAscii(table));
    if (missing) {
      throw new MigrationError(
        `cannot change ${table}: its ${missing.type} ${missing.name} cannot be made again (${missing.reason}). ` +
          'Load the extension or function that it needs with onConnect, or change it by hand.',
      );
    }
  }

  #has(table: string): boolean {
    return this.list('select 1 from pragma_table_list(?)', table).length > 0;
  }

  /** Gives the reason if it fails. */
  #create(sql: string): string | undefined {
    try {
      this.handle.exec(sql);
      return undefined;
    } catch (error) {
      const { message } = error as Error;
      const mended = withStringQuoted(sql, message);
      return mended === sql ? message : this.#create(mended);
    }
  }
}

/** Virtual tables come first, though VACUUM lists them last, since each makes tables that are listed too. */
function creationOrder(object: SchemaObject): number {
  if (object.type !== 'table') {
    return 2;
  }
  return isVirtualTable(object) ? 0 : 1;
}

/**
 * Other builds of SQLite take "active" for a string where there is no such column. This build reads that in a stored
 * schema, but refuses it in a new statement, so the word that it complains of gets single quotes.
 */
export function withStringQuoted(sql: string, message: string): string {
  const word = /^no such column: "(.*)" - should this be a string literal/s.exec(message)?.[1];
  const start = sql.indexOf('(');
  return replaceTokens(sql, true, (token) =>
    token.start > start && sql[token.start] === '"' && token.text === word ? quoteText(word) : undefined,
  );
}
