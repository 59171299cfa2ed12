import type { Connection } from '../../../connection.js';
import { OUR_TABLES, type TableNames } from '../table-names.js';

/** A table, a column, or anything that the server records as depending on one of those or on their schema. */
export interface CatalogObject {
  /** Stays the same through renames. That of a table is its OID, and that of a column `OID.number`. */
  id: string;
  /** The catalog that it stands in, or `column`. */
  kind: string;
  name: string;
  /** As the server describes it. */
  label: string;
  /** The table that it goes along with. */
  table: string | null;
  /** The columns that it depends on, in any table. */
  columns: string[];
  /** Its catalog row. Expressions in it are trees of numbers, which renames leave alone and which need no lock. */
  definition: string | null;
}

const row = (catalog: string, key: string, ...unstable: string[]): string =>
  `(select to_jsonb(r) - '{${[key, ...unstable]}}'::text[] from ${catalog} r where r.${key} = objid)`;

const DEFINITION = `case classid
  when 'pg_class'::regclass then coalesce(
    ${row('pg_index', 'indexrelid', 'indcheckxmin', 'indisvalid', 'indisready', 'indislive')}, ${row('pg_sequence', 'seqrelid')})
  when 'pg_constraint'::regclass then ${row('pg_constraint', 'oid', 'conindid')}
  ${['pg_attrdef', 'pg_trigger', 'pg_policy', 'pg_rewrite', 'pg_statistic_ext', 'pg_proc']
    .map((catalog) => `when '${catalog}'::regclass then ${row(catalog, 'oid')}`)
    .join(' ')} end`;

const comment = (catalog: string, id: string, part: string): string =>
  `(select description from pg_description where classoid = ${catalog} and objoid = ${id} and objsubid = ${part})`;

/** A table's row type and TOAST table, and a partition's share of an index or a key, live and die with what they serve. */
const IS_INTERNAL = `exists (select from pg_depend p where p.classid = d.classid and p.objid = d.objid
  and (p.deptype in ('P', 'S') or (p.deptype = 'i' and p.refclassid <> 'pg_class'::regclass)
    or (p.deptype = 'i' and p.refobjsubid = 0 and p.classid <> 'pg_rewrite'::regclass)))`;

const OBJECTS = `with ours as (select t.* from pg_class t where ${OUR_TABLES}),
  dependent as (
    select classid, objid,
      min(refobjid) filter (where refclassid = 'pg_class'::regclass and deptype in ('a', 'i')) as owner,
      coalesce(json_agg(distinct refobjid || '.' || refobjsubid) filter (where refobjsubid > 0), '[]') as columns
    from pg_depend d
    where (refclassid, refobjid) in (select 'pg_class'::regclass::oid, oid from ours
        union select 'pg_namespace'::regclass::oid, relnamespace from ours)
      and (classid, objid) not in (select 'pg_class'::regclass::oid, oid from ours) and not ${IS_INTERNAL}
    group by classid, objid
  )
  select json_build_object('id', oid::text, 'kind', 'pg_class', 'name', relname, 'columns', '[]'::json,
    'label', pg_describe_object('pg_class'::regclass, oid, 0),
    'table', coalesce((select inhparent from pg_inherits where inhrelid = oid and relispartition), oid)::text,
    'definition', (relowner, relacl, relrowsecurity, relforcerowsecurity, relreplident, reloptions, relpersistence,
      ${comment("'pg_class'::regclass", 'ours.oid', '0')})::text)
  from ours
  union all select json_build_object('id', attrelid || '.' || attnum, 'kind', 'column', 'name', attname,
    'columns', json_build_array(attrelid || '.' || attnum), 'label', 'column ' || relname || '.' || attname,
    'table', attrelid::text,
    'definition', (atttypid, atttypmod, attnotnull, attidentity, attgenerated, attcollation, attacl,
      ${comment("'pg_class'::regclass", 'attrelid', 'attnum')})::text)
  from ours join pg_attribute on attrelid = ours.oid where attnum > 0 and not attisdropped
  union all select json_build_object('id', classid || ':' || objid, 'kind', classid::regclass::text, 'columns', columns,
    'name', coalesce((select typname::text from pg_type where oid = objid and classid = 'pg_type'::regclass),
      object_names[cardinality(object_names)], ''),
    'label', pg_describe_object(classid, objid, 0),
    'table', owner::text, 'definition', md5((${DEFINITION}, ${comment('classid', 'objid', '0')})::text))
  from dependent, pg_identify_object_as_address(classid, objid, 0)`;

export async function inventory(connection: Connection, names: TableNames): Promise<CatalogObject[]> {
  const { rows } = await connection.raw(OBJECTS, names.scope, true);
  return rows.map(([object]) => object as CatalogObject);
}
