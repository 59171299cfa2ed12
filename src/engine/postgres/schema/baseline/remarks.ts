// What the catalog holds about objects besides their definitions.
import type { Connection } from '../../../connection.js';
import { FIRST_USER_OID, GIVEN_OBJECTS, type ObjectId } from './dependencies.js';

const LABEL = 'pg_describe_object(classid, objid, 0)';

/** How COMMENT ON names an object. The server's own `identity` always has the schema, so it serves only as a last resort. */
const COMMENT_TARGET = `case
  when objsubid > 0 then (select format('COLUMN %s.%I', attrelid::regclass, attname) from pg_attribute
    where attrelid = objid and attnum = objsubid)
  else case classid::regclass::text
    when 'pg_class' then upper(type) || ' ' || objid::regclass
    when 'pg_type' then 'TYPE ' || objid::regtype
    when 'pg_proc' then 'ROUTINE ' || objid::regprocedure
    when 'pg_collation' then 'COLLATION ' || objid::regcollation
    when 'pg_constraint' then (select format('CONSTRAINT %I ON %s', conname,
      case contypid when 0 then conrelid::regclass::text else 'DOMAIN ' || contypid::regtype end) from pg_constraint where oid = objid)
    when 'pg_trigger' then (select format('TRIGGER %I ON %s', tgname, tgrelid::regclass) from pg_trigger where oid = objid)
    when 'pg_rewrite' then (select format('RULE %I ON %s', rulename, ev_class::regclass) from pg_rewrite where oid = objid)
    when 'pg_policy' then (select format('POLICY %I ON %s', polname, polrelid::regclass) from pg_policy where oid = objid)
    when 'pg_statistic_ext' then 'STATISTICS ' || case when pg_statistics_obj_is_visible(objid)
      then (select quote_ident(stxname) from pg_statistic_ext where oid = objid) else identity end
    else upper(type) || ' ' || identity end
  end`;

/** An extension brings its own comment. */
const COMMENTS = `select format('COMMENT ON %s IS %L', ${COMMENT_TARGET}, description)
  from ${GIVEN_OBJECTS} join pg_description on classoid = classid and objoid = objid, pg_identify_object(classid, objid, 0)
  where classid <> 'pg_extension'::regclass and objid >= ${FIRST_USER_OID} order by classid, objid, objsubid`;

const RIGHTS = `select 'pg_class'::regclass as classid, oid as objid, relowner as owner,
      relacl <> acldefault(case relkind when 'S' then 's' else 'r' end::"char", relowner)
        or exists (select from pg_attribute where attrelid = c.oid and attacl is not null) as has_grants
    from pg_class c where relkind in ('r', 'p', 'v', 'm', 'S')
  union all select 'pg_proc'::regclass, oid, proowner, proacl <> acldefault('f', proowner) from pg_proc
  union all select 'pg_type'::regclass, oid, typowner, typacl <> acldefault('T', typowner) from pg_type t
    where typcategory <> 'A' and not exists (select from pg_class where oid = t.typrelid and relkind <> 'c')
  union all select 'pg_collation'::regclass, oid, collowner, false from pg_collation
  union all select 'pg_statistic_ext'::regclass, oid, stxowner, false from pg_statistic_ext
  union all select 'pg_namespace'::regclass, oid, nullif(nspowner, 'pg_database_owner'::regrole),
    exists (select from aclexplode(nspacl) where grantee <> nspowner and (grantee <> 0 or nspname <> 'public')) from pg_namespace`;

/** Roles and tablespaces belong to a server, and another server need not have them. */
const SERVER_MATTERS = `with objects as (select * from ${GIVEN_OBJECTS}),
    rights as (select * from objects join (${RIGHTS}) rights using (classid, objid))
  select 'the grants on ' || ${LABEL} from rights where has_grants
  union all select format('the owner %s of %s', owner::regrole, string_agg(${LABEL}, ', ' order by classid, objid))
    from rights where pg_get_userbyid(owner) <> current_user group by owner
  union all select 'the tablespace of ' || ${LABEL}
    from objects join pg_class c on classid = 'pg_class'::regclass and c.oid = objid where reltablespace <> 0
  union all select 'the security label of ' || ${LABEL} from objects join pg_seclabel on classoid = classid and objoid = objid
  union all select 'the comment on ' || ${LABEL} from objects join pg_description on classoid = classid and objoid = objid
    where id = any($2::text[]) and description <> 'standard public schema'
  union all select distinct format('the role %s, which a policy names and which must exist first', role::regrole)
    from objects join pg_policy p on classid = 'pg_policy'::regclass and p.oid = objid, unnest(polroles) role where role <> 0
  order by 1`;

/** The statements for the comments on some objects. */
export async function commentsOn(connection: Connection, objects: readonly ObjectId[]): Promise<string[]> {
  return (await connection.raw(COMMENTS, [objects])).rows.flat() as string[];
}

/** Names the grants, owners and the like of some objects, which no statement of a baseline sets. */
export async function unwrittenSettingsOf(
  connection: Connection,
  objects: readonly ObjectId[],
  homes: readonly ObjectId[],
): Promise<string[]> {
  return (await connection.raw(SERVER_MATTERS, [objects, homes])).rows.flat() as string[];
}

/** What the server calls each object: `table film`. One that was dropped meanwhile is missing. */
export async function labelsOf(connection: Connection, objects: readonly ObjectId[]): Promise<Map<ObjectId, string>> {
  const { rows } = await connection.raw(`select id, ${LABEL} from ${GIVEN_OBJECTS}`, [objects]);
  return new Map(rows.filter(([, label]) => label !== null) as [ObjectId, string][]);
}
