import type { Connection } from '../../../connection.js';
import * as attached from './attached-kinds.js';
import { catalogOf, idSql, type ObjectId, oidOf } from './dependencies.js';
import type { Kind } from './kind.js';
import * as tables from './table-kinds.js';
import * as types from './type-kinds.js';

/** In the order in which they are written, wherever no object needs a later one. */
const KINDS: readonly Kind[] = [
  types.SCHEMAS,
  types.EXTENSIONS,
  types.COLLATIONS,
  types.ENUMS,
  types.DOMAINS,
  attached.DOMAIN_CHECKS,
  types.RANGES,
  types.COMPOSITES,
  tables.SEQUENCES,
  types.FUNCTIONS,
  types.AGGREGATES,
  tables.TABLES,
  tables.DEFAULTS,
  attached.IMPLIED_CONSTRAINTS,
  attached.UNIQUE_CONSTRAINTS,
  tables.VIEWS,
  tables.MATERIALIZED_VIEWS,
  attached.INDEXES,
  attached.CHECKS_AND_FOREIGN_KEYS,
  attached.STATISTICS,
  attached.TRIGGERS,
  attached.RULES,
  attached.POLICIES,
];

/** The SQL of one object. See `Kind` for the fields. */
export interface Definition {
  statements: string[];
  inTable: ObjectId | null;
  last: string | null;
}

/** The definitions of those objects that are of a known kind. */
export async function readDefinitions(
  connection: Connection,
  objects: readonly ObjectId[],
  homes: readonly ObjectId[],
): Promise<Map<ObjectId, Definition>> {
  const definitions = new Map<ObjectId, Definition>();
  for (const kind of KINDS) {
    const oids = objects.filter((id) => catalogOf(id) === kind.catalog).map(oidOf);
    const rows = oids.length > 0 ? (await connection.raw(queryFor(kind), [oids, homes.map(oidOf)], true)).rows : [];
    for (const [id, statements, inTable, last] of rows as [
      ObjectId,
      (string | null)[],
      string | null,
      string | null,
    ][]) {
      definitions.set(id, { statements: statements.filter((each) => each !== null), inTable, last });
    }
  }
  return definitions;
}

/** The server refuses a parameter that is never used, so each query mentions `$2`. */
function queryFor({ catalog, joins = '', where = 'true', statements, inTable = 'null', last = 'null' }: Kind): string {
  const lists = statements.map((sql) => (sql.startsWith('ARRAY(') ? sql : `array[${sql}]`));
  return `select ${idSql(`'${catalog}'`, 'o.oid')}, to_json(${["'{}'::text[]", ...lists].join(' || ')}),
      ${idSql("'pg_class'", inTable)}, ${last}, $2::oid[] is null
    from ${catalog} o ${joins} where o.oid = any($1::oid[]) and (${where}) order by o.oid`;
}
