import type { Connection } from '../connection.js';
import type { Conversion } from './change.js';

/** What a plan or a migration file says that it does. The proof holds it to that. */
export interface Intent {
  /** All of its SQL. What a statement alters, renames or drops by name is meant. */
  sql: string;
  /** People may have written it, so it may hold any statement. */
  isFile: boolean;
  /** The database had no tables when the migration began, so it holds nothing that the files did not make. */
  isNewDatabase: boolean;
  conversions: readonly Conversion[];
  /** What its steps say they change where their SQL does not show it, as `table.column` or the name of a constraint or a view. */
  declared: Record<'types' | 'defaults' | 'fills' | 'foreignKeys' | 'views', readonly string[]>;
  /** The objects that it lets go, by table and name. */
  drops: readonly (readonly [table: string, name: string])[];
}

/** Looks at the database again, and gives a sentence for each harm done since the watch began. */
export type Watch = () => Promise<string[]>;

/** The checks that ask the engine itself, and not mirrorm's model of it, whether a migration did only what it said. */
export interface Proof {
  /** Watches that each object that the intent does not name stays there, unchanged. */
  watchObjects(connection: Connection, intent: Intent): Promise<Watch>;
  /** Watches that the views, triggers and the like that work now go on working. */
  watchUsability(connection: Connection): Promise<Watch>;
  /**
   * Runs some of the intent's SQL. Throws a `MigrationError` if a converted value is not the same as before, or if a
   * column changed that the intent does not name.
   */
  runKeepingValues(connection: Connection, sql: string, intent: Intent): Promise<void>;
}
