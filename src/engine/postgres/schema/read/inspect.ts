import { MigrationError } from '../../../../errors.js';
import type { Connection } from '../../../connection.js';
import type { SoughtTable } from '../../../schema/catalog.js';
import { columnPart } from '../../../schema/standard-ddl.js';
import type { Check, Constraint, ForeignKey, Index, Table } from '../../../schema/tables.js';
import { isAtHome, OUR_TABLES, type TableNames, type TablePlace } from '../table-names.js';
import { matchExpressions } from './match-expressions.js';
import { namesOf, printed, scopeFor } from './scope.js';

const names = (table: string, numbers: string): string =>
  `(select json_agg(attname order by place) from unnest(${numbers}) with ordinality as list(number, place)
    join pg_attribute on attrelid = ${table} and attnum = number)`;

const dependents = (condition: string): string =>
  `(select json_agg(distinct replace(pg_describe_object(classid, objid, 0), 'rule _RETURN on ', ''))
    from pg_depend where refclassid = 'pg_class'::regclass and refobjid = t.oid and ${condition})`;

const place = (t: string): string =>
  `json_build_object('schema', (select nspname from pg_namespace where oid = ${t}.relnamespace), 'name', ${t}.relname, 'isAtHome', ${isAtHome(t)})`;

const USES_COLUMN =
  "refobjsubid = attnum and classid in ('pg_rewrite'::regclass, 'pg_trigger'::regclass, 'pg_policy'::regclass)";
const IS_VIEW = "classid = 'pg_rewrite'::regclass and (select rulename from pg_rewrite where oid = objid) = '_RETURN'";

const action = (code: string): string =>
  `case ${code} when 'c' then 'cascade' when 'n' then 'set null' when 'r' then 'restrict'
    when 'd' then 'set default' else 'no action' end`;

const COLUMNS = `select json_agg(json_strip_nulls(json_build_object(
    'name', attname,
    'type', case typtype when 'd' then format_type(typbasetype, typtypmod) else format_type(atttypid, atttypmod) end,
    'nullable', not attnotnull,
    'default', case when attgenerated = '' then expression end,
    'increment', attidentity <> '' or coalesce(expression like 'nextval(%', false),
    'alwaysCounts', nullif(attidentity = 'a', false),
    'collation', nullif(attcollation, 0)::regcollation::text,
    'domain', case typtype when 'd' then format_type(atttypid, null) end,
    'domainIsRequired', nullif(typnotnull, false),
    'domainDefault', pg_get_expr(typdefaultbin, 0),
    'computed', attgenerated <> '',
    'labels', case when typtype = 'e' or typcategory = 'A' then
      (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid in (pg_type.oid, typelem)) end,
    'dependents', ${dependents(USES_COLUMN)},
    'fixedDependents', ${dependents(`${USES_COLUMN} and not (${IS_VIEW})`)}
  )) order by attnum)
  from pg_attribute join pg_type on pg_type.oid = atttypid left join pg_attrdef on adrelid = attrelid and adnum = attnum,
    lateral (select ${printed('pg_get_expr(adbin, adrelid)')} as expression) printed
  where attrelid = t.oid and attnum > 0 and not attisdropped`;

const INDEX_PARTS = `select json_agg(json_build_object('column', attname, 'descending', indoption[place] & 1 = 1,
    'collation', nullif(indcollation[place], 0)::regcollation::text,
    'isRecollated', nullif(indcollation[place] <> attcollation, false),
    'sql', case when attname is null then coalesce(${printed('pg_get_indexdef(indexrelid, place + 1, false)')}, '') end
  ) order by place)
  from generate_series(0, indnkeyatts - 1) place left join pg_attribute on attrelid = t.oid and attnum = indkey[place]`;

const INDEXES = `select json_agg(json_strip_nulls(json_build_object(
    'kind', 'index', 'name', i.relname, 'unique', indisunique, 'parts', (${INDEX_PARTS}),
    'using', nullif(amname, 'btree'), 'inactive', nullif(not indisvalid, false),
    'included', case when indnatts > indnkeyatts then ${names('t.oid', '(indkey::int2[])[indnkeyatts:]')} end,
    'where', case when indpred is not null then coalesce(${printed('pg_get_expr(indpred, indrelid)')}, 'true') end
  )) order by i.relname)
  from pg_index join pg_class i on i.oid = indexrelid join pg_am on pg_am.oid = i.relam
  where indrelid = t.oid and not indisprimary`;

/** `conenforced` came with PostgreSQL 18. Such a constraint is never validated, so the others need no closer look. */
const INACTIVE = `(not convalidated and to_jsonb(c) ->> 'conenforced' is not distinct from 'false')
  or exists (select from pg_trigger where tgconstraint = c.oid and tgenabled = 'D')`;

const CONSTRAINTS = `select json_agg(case contype
    when 'c' then json_build_object('kind', 'check', 'name', conname, 'inactive', ${INACTIVE},
      'sql', coalesce(${printed('pg_get_expr(conbin, conrelid)')}, ''))
    else json_build_object('kind', 'foreignKey', 'name', conname, 'inactive', ${INACTIVE},
      'columns', ${names('conrelid', 'conkey')}, 'references', ${names('confrelid', 'confkey')},
      'parent', (select ${place('parent')} from pg_class parent where oid = confrelid),
      'onDelete', ${action('confdeltype')}, 'onUpdate', ${action('confupdtype')}, 'deferrable', condeferred)
  end order by conname) from pg_constraint c where conrelid = t.oid and contype in ('c', 'f') and conparentid = 0`;

const TABLES = `select has_schema_privilege(t.relnamespace, 'usage'), ${place('t')}, json_build_object(
    'virtual', t.relkind not in ('r', 'p'),
    'columns', coalesce((${COLUMNS}), '[]'),
    'indexes', coalesce((${INDEXES}), '[]'),
    'constraints', coalesce((${CONSTRAINTS}), '[]'),
    'primaryKey', coalesce((select ${names('conrelid', 'conkey')} from pg_constraint where conrelid = t.oid and contype = 'p'), '[]'),
    'triggers', coalesce((select json_agg(tgname) from pg_trigger where tgrelid = t.oid and not tgisinternal), '[]'),
    'dependents', coalesce(${dependents("classid = 'pg_rewrite'::regclass")}, '[]'))
  from pg_class t where ${OUR_TABLES} and not t.relispartition order by t.relname`;

interface TableRow extends Omit<Table, 'name' | 'constraints'> {
  indexes: Omit<Index, 'columns'>[];
  constraints: (Check | (Omit<ForeignKey, 'table'> & { parent: TablePlace }))[];
}

export async function inspect(
  connection: Connection,
  tableNames: TableNames,
  sought: readonly SoughtTable[],
  expressions: 'all' | 'sought',
): Promise<Table[]> {
  const { rows } = await connection.raw(TABLES, scopeFor(tableNames, sought, expressions), true);
  const tables: Table[] = [];
  for (const [isUsable, where, row] of rows as [boolean, TablePlace, TableRow][]) {
    if (!isUsable) {
      throw new MigrationError(unusableSchema(where.schema));
    }
    const table = toTable(where, row, tableNames);
    for (const goal of sought.filter((each) => namesOf(each).includes(table.name))) {
      await matchExpressions(connection, table, goal);
    }
    tables.push(table);
  }
  return tables;
}

/** PostgreSQL leaves such a schema out of the search path in silence, and would use the next one. */
export function unusableSchema(schema: string): string {
  return `this role may not use the schema ${schema}. Grant it USAGE on that schema, or name another one.`;
}

function toTable(where: TablePlace, { indexes, constraints, ...table }: TableRow, tableNames: TableNames): Table {
  const name = tableNames.identify(where);
  const others = constraints.map((each) =>
    each.kind === 'check' ? each : { ...each, table: tableNames.identify(each.parent) },
  );
  return { ...table, name, schema: tableNames.schemaOf(name), constraints: [...indexes.map(toIndex), ...others] };
}

function toIndex(index: Omit<Index, 'columns'>): Constraint {
  const parts = index.parts.map((part) =>
    part.column === undefined ? part : { ...part, ...columnPart(part.column, part.descending) },
  );
  const columns = parts.flatMap(({ column }) => column ?? []);
  const isOrdinary = columns.length === parts.length && !index.using && !index.inactive;
  return { ...index, parts, columns: isOrdinary ? columns : [] };
}
