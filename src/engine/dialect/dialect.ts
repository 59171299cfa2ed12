import { type DialectAdapter, DummyDriver, Kysely, type Dialect as KyselyDialect, type QueryCompiler } from 'kysely';
import type { EntityMeta } from '../../entity/metadata.js';
import type { LockMode } from '../options.js';
import type { ColumnRef, ParameterSource, Slot, Sql } from './sql-parts.js';
import type { WriteDialect } from './write-dialect.js';

export type Comparison = '=' | '<' | '<=' | '>' | '>=';
export type Aggregation = 'groupBy' | 'sum' | 'avg' | 'min' | 'max';

/** The SQL that differs between engines. The values it is given are canonical ones, from a column's encoder. */
export interface Dialect extends WriteDialect {
  /** The engine's parts for Kysely, all but a driver. */
  readonly kysely: Omit<KyselyDialect, 'createDriver'>;
  table(entity: EntityMeta): Sql;
  /** The column in a list of results. */
  selected(ref: ColumnRef): Sql;
  /** An expression that sorts as the values read do. */
  sortKey(ref: ColumnRef): Sql;
  /** An expression that is equal where the values read are. */
  groupKey(ref: ColumnRef): Sql;
  /** `sortKey` in a form that, read and bound again, equals it exactly. */
  bookmark(ref: ColumnRef): Sql;
  compare(ref: ColumnRef, comparison: Comparison, value: ParameterSource): Sql;
  /** Whether the columns equal one of any number of tuples, given as one list for each column. */
  among(refs: readonly ColumnRef[], lists: ParameterSource<readonly (readonly unknown[])[]>): Sql;
  /** The pattern is LIKE's, with backslash as its escape. */
  like(ref: ColumnRef, pattern: ParameterSource<string>, ignoreCase: boolean): Sql;
  /** The value of `groupBy` is the group's own. That of `avg` is the exact sum, for the caller to divide. */
  aggregate(aggregation: Aggregation, ref: ColumnRef): { value: Sql; sortKey: Sql };
  /** Without `limit`, every row past the offset. */
  slice(limit: ParameterSource | undefined, offset: ParameterSource | undefined): Sql;
  lock(mode: LockMode): Sql;
}

/** A compiler from SQL with `parameter`s to its text and the function that fills them. */
export function sqlCompiler({ kysely }: Dialect): (query: Sql) => { sql: string; bind: ParameterSource<unknown[]> } {
  const offline = new Kysely({ dialect: { ...kysely, createDriver: () => new DummyDriver() } });
  return (query) => {
    const compiled = query.compile(offline);
    const picks = compiled.parameters.map((slot) => (slot as Slot).pick);
    return { sql: compiled.sql, bind: (values) => picks.map((pick) => pick(values)) };
  };
}

export function kyselyParts(
  Adapter: new () => DialectAdapter,
  Compiler: new () => QueryCompiler,
  Introspector: new (db: Kysely<unknown>) => ReturnType<KyselyDialect['createIntrospector']>,
): Dialect['kysely'] {
  return {
    // mirrorm queues for SQLite's connection itself. A second queue in Kysely would deadlock with transactions.
    createAdapter: () => Object.defineProperty(new Adapter(), 'supportsMultipleConnections', { value: true }),
    createQueryCompiler: () => new Compiler(),
    createIntrospector: (db) => new Introspector(db),
  };
}

/** Lower case, with the Greek final sigma as any other, since its form depends on its place in a word. */
export function foldCase(text: string): string {
  return text.toLowerCase().replaceAll('ς', 'σ');
}
