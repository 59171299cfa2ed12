import type { Connection } from '../../connection.js';
import { type Table, tableSql } from '../../schema/tables.js';

/** Functions count where they share a schema with a table, unless an extension or a type brought them. */
const FEATURES = `with tables as (select label, c.oid, relkind, relnamespace, relowner, relacl, relrowsecurity
    from unnest($1::text[], $2::text[]) list (name, label) join pg_class c on c.oid = name::regclass)
  select format('the inheritance of %s from %s', child.label, parent.label)
    from pg_inherits join tables child on child.oid = inhrelid join tables parent on parent.oid = inhparent
  union select format('the partitioning of %s', label) from tables where relkind = 'p'
  union select format('the row-level security of %s', label) from tables where relrowsecurity
  union select format('the policy %s of %s', polname, label) from pg_policy join tables on tables.oid = polrelid
  union select format('the grants on %s to %s', label,
      string_agg(distinct case grantee when 0 then 'public' else grantee::regrole::text end, ', '))
    from tables, lateral (select relacl union all select attacl from pg_attribute where attrelid = tables.oid) rights (acl),
      aclexplode(acl)
    where grantee <> relowner group by label
  union select format('the function %s', proname) from pg_proc p
    where pronamespace in (select relnamespace from tables)
      and not exists (select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype in ('e', 'i'))
  order by 1`;

export async function features(connection: Connection, tables: readonly Table[]): Promise<string[]> {
  const { rows } = await connection.raw(FEATURES, [tables.map(tableSql), tables.map(({ name }) => name)]);
  return rows.flat() as string[];
}
