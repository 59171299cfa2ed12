import { QueryError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import type { Constraint, Table } from '../../schema/catalog.js';
import { quoteName, sameSql } from '../../sql-text.js';

const names = (table: string, numbers: string): string =>
  `(select json_agg(attname order by place) from unnest(${numbers}) with ordinality as list(number, place)
    join pg_attribute on attrelid = ${table} and attnum = number)`;

const dependents = (condition: string): string =>
  `(select json_agg(distinct replace(pg_describe_object(classid, objid, 0), 'rule _RETURN on ', ''))
    from pg_depend where refclassid = 'pg_class'::regclass and refobjid = t.oid and ${condition})`;

const COLUMNS = `select json_agg(json_strip_nulls(json_build_object(
    'name', attname,
    'type', case typtype when 'd' then format_type(typbasetype, typtypmod) else format_type(atttypid, atttypmod) end,
    'nullable', not attnotnull,
    'default', case when attgenerated = '' then pg_get_expr(adbin, adrelid) end,
    'increment', attidentity <> '' or coalesce(pg_get_expr(adbin, adrelid) like 'nextval(%', false),
    'collation', nullif(attcollation, 0)::regcollation::text,
    'domain', case typtype when 'd' then typname end,
    'computed', attgenerated <> '',
    'dependents', ${dependents("refobjsubid = attnum and classid in ('pg_rewrite'::regclass, 'pg_trigger'::regclass, 'pg_policy'::regclass)")}
  )) order by attnum)
  from pg_attribute join pg_type on pg_type.oid = atttypid left join pg_attrdef on adrelid = attrelid and adnum = attnum
  where attrelid = t.oid and attnum > 0 and not attisdropped`;

const INDEXES = `select json_agg(json_strip_nulls(json_build_object(
    'kind', 'index', 'name', i.relname, 'unique', indisunique,
    'columns', case when plain then ${names('t.oid', '(indkey::int2[])[0:indnkeyatts - 1]')} else '[]' end,
    'where', case when plain then pg_get_expr(indpred, indrelid) else pg_get_indexdef(indexrelid) end
  )) order by i.relname)
  from pg_index join pg_class i on i.oid = indexrelid join pg_am on pg_am.oid = i.relam,
    lateral (select indexprs is null and indisvalid and amname = 'btree' as plain) shape
  where indrelid = t.oid and not indisprimary`;

const CONSTRAINTS = `select json_agg(case contype
    when 'c' then json_build_object('kind', 'check', 'name', conname, 'sql', pg_get_expr(conbin, conrelid))
    else json_build_object('kind', 'foreignKey', 'name', conname,
      'columns', ${names('conrelid', 'conkey')}, 'references', ${names('confrelid', 'confkey')},
      'table', (select case when relnamespace = t.relnamespace or pg_table_is_visible(oid) then relname::text
        else oid::regclass::text end from pg_class where oid = confrelid),
      'onDelete', case confdeltype when 'c' then 'cascade' when 'n' then 'set null' when 'r' then 'restrict'
        when 'd' then 'set default' else 'no action' end)
  end order by conname) from pg_constraint where conrelid = t.oid and contype in ('c', 'f') and conparentid = 0`;

const TABLES = `select t.relname, t.relkind not in ('r', 'p'), (${COLUMNS}), (${INDEXES}), (${CONSTRAINTS}),
    (select ${names('conrelid', 'conkey')} from pg_constraint where conrelid = t.oid and contype = 'p'),
    (select json_agg(tgname) from pg_trigger where tgrelid = t.oid and not tgisinternal),
    ${dependents("classid = 'pg_rewrite'::regclass")}
  from pg_class t join pg_namespace n on n.oid = t.relnamespace
  where t.relkind in ('r', 'p', 'v', 'm', 'f') and not t.relispartition and case when $1::text is null
    then pg_table_is_visible(t.oid) and n.nspname <> 'pg_catalog' else n.nspname = $1 end
  order by t.relname`;

export async function inspect(
  connection: Connection,
  schema: string | undefined,
  wanted: readonly Table[],
): Promise<Table[]> {
  const tables: Table[] = [];
  for (const [name, virtual, ...lists] of (await connection.raw(TABLES, [schema ?? null], true)).rows) {
    const list = <T>(position: number): T[] => (lists[position] ?? []) as T[];
    const table: Table = {
      name: name as string,
      virtual: virtual as boolean,
      columns: list(0),
      constraints: [...list<Constraint>(1), ...list<Constraint>(2)],
      primaryKey: list(3),
      triggers: list(4),
      dependents: list(5),
    };
    const goal = wanted.find((candidate) => candidate.name === name);
    if (goal) {
      await respell(connection, table, goal);
    }
    tables.push(table);
  }
  return tables;
}

/** PostgreSQL stores expressions rewritten, so only it can tell whether one still says what the entity does. */
async function respell(connection: Connection, table: Table, goal: Table): Promise<void> {
  const pairs: { found: string; wanted: string; adopt(): void }[] = [];
  for (const column of table.columns) {
    const wanted = goal.columns.find(({ name }) => name === column.name)?.default;
    if (wanted === undefined || column.default === undefined) {
      continue;
    }
    const adopt = (): void => void Object.assign(column, { default: wanted });
    if (sameSql(column.default.replace(/(?<=')::[a-z ]+$/, ''), wanted)) {
      adopt();
    } else {
      pairs.push({
        found: `(${column.default})::${column.type.replace(/\(.*\)/, '')}`,
        wanted: `(${wanted})::${column.type.replace(/\(.*\)/, '')}`,
        adopt,
      });
    }
  }
  for (const constraint of table.constraints) {
    const found = expressionOf(constraint);
    for (const wanted of goal.constraints.filter(({ kind }) => kind === constraint.kind).map(expressionOf)) {
      const adopt = (): void =>
        void Object.assign(constraint, constraint.kind === 'check' ? { sql: wanted } : { where: wanted });
      if (found && wanted) {
        pairs.push({ found, wanted, adopt });
      }
    }
  }
  if (pairs.length === 0) {
    return;
  }
  const expressions = [...new Set(pairs.flatMap(({ found, wanted }) => [found, wanted]))];
  const forms = await normalForms(connection, table.name, expressions);
  const formOf = (expression: string): string | undefined => forms[expressions.indexOf(expression)];
  for (const { found, wanted, adopt } of pairs) {
    if (formOf(found) !== undefined && formOf(found) === formOf(wanted)) {
      adopt();
    }
  }
}

function expressionOf(constraint: Constraint): string | undefined {
  return constraint.kind === 'check'
    ? constraint.sql
    : constraint.kind === 'index' && constraint.columns.length > 0
      ? constraint.where
      : undefined;
}

/** EXPLAIN prints expressions as the server understands them, and needs no right to write. */
async function normalForms(
  connection: Connection,
  table: string,
  expressions: readonly string[],
): Promise<(string | undefined)[]> {
  const select = `select ${expressions.map((expression) => `(${expression}\n)`).join(', ')} from ${quoteName(table)} where false`;
  await connection.script('savepoint mirrorm_explain');
  try {
    const { rows } = await connection.raw(`explain (verbose, costs off, format json) ${select}`);
    return JSON.parse(rows[0]![0] as string)[0].Plan.Output;
  } catch (error) {
    if (!(error instanceof QueryError)) {
      throw error;
    }
    await connection.script('rollback to mirrorm_explain');
    // One of them names a column that is not there yet.
    const forms: (string | undefined)[] = [];
    for (const one of expressions.length > 1 ? expressions : []) {
      forms.push((await normalForms(connection, table, [one]))[0]);
    }
    return forms;
  } finally {
    await Promise.resolve(connection.script('release mirrorm_explain')).catch(() => {});
  }
}
