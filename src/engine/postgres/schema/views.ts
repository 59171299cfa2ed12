import { MigrationError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import { quoteName } from '../../sql-text.js';
import { literal } from './values-sql.js';

/** The views that use some columns, directly or through other views, each after those that it is built on. */
const VIEWS_OVER = `with recursive used(id, depth) as (
    select ev_class, 1 from unnest($1::text[], $2::text[]) as list(relation, name)
      join pg_attribute on attrelid = to_regclass(relation) and attname = name
      join pg_depend on classid = 'pg_rewrite'::regclass and refclassid = 'pg_class'::regclass and refobjid = attrelid and refobjsubid = attnum
      join pg_rewrite r on r.oid = objid and rulename = '_RETURN'
    union select ev_class, depth + 1 from used
      join pg_depend on classid = 'pg_rewrite'::regclass and refclassid = 'pg_class'::regclass and refobjid = used.id
      join pg_rewrite r on r.oid = objid and rulename = '_RETURN' and ev_class <> used.id
    where depth < 100
  )
  select id::regclass::text from used group by id order by max(depth), 1`;

const role = (id: string): string => `case ${id} when 0 then 'PUBLIC' else ${id}::regrole::text end`;

const grants = (acl: string, condition = 'true'): string => `(select json_agg(json_build_object('right', privilege_type,
    'role', ${role('grantee')}, 'passesOn', is_grantable, 'isFromOwner', grantor = relowner) order by grantee, privilege_type)
  from aclexplode(${acl}) where ${condition})`;

/** An owner starts with every right on its view, and may have given some up. */
const GIVEN_UP = `select json_agg(privilege_type order by privilege_type) from aclexplode(acldefault('r', relowner))
  where relacl is not null and privilege_type not in (select privilege_type from aclexplode(relacl) where grantee = relowner)`;

/** Whatever hangs on the view or its row type, other than further views, would go with it. */
const ATTACHED = `select json_agg(distinct pg_describe_object(classid, objid, 0)) from pg_depend
  where deptype <> 'i' and (refclassid, refobjid) in (('pg_class'::regclass, v.oid), ('pg_type'::regclass, reltype), ('pg_type'::regclass, (select typarray from pg_type where oid = reltype)))
    and not (classid = 'pg_rewrite'::regclass and objid in (select oid from pg_rewrite where rulename = '_RETURN'))`;

const VIEW = `select json_build_object('name', v.oid::regclass::text, 'isMaterialized', relkind = 'm',
    'query', pg_get_viewdef(v.oid), 'options', reloptions, 'owner', relowner::regrole::text,
    'isOurs', relowner = current_user::regrole, 'comment', obj_description(v.oid, 'pg_class'),
    'grants', ${grants('relacl', 'grantee <> relowner')}, 'givenUp', (${GIVEN_UP}),
    'columns', (select json_agg(json_build_object('name', attname, 'comment', col_description(v.oid, attnum), 'grants', ${grants('attacl')})
      order by attnum) from pg_attribute where attrelid = v.oid and attnum > 0),
    'reads', (select json_agg(distinct json_build_array(refobjid::regclass::text, attname)::jsonb)
      from pg_rewrite r join pg_depend on classid = 'pg_rewrite'::regclass and objid = r.oid and refclassid = 'pg_class'::regclass
        left join pg_attribute on attrelid = refobjid and attnum = refobjsubid where ev_class = v.oid),
    'defaultGrantees', (select json_agg(distinct ${role('grantee')}) from pg_default_acl, aclexplode(defaclacl)
      where defaclrole = current_user::regrole and defaclobjtype = 'r' and defaclnamespace in (0, relnamespace) and grantee <> relowner),
    'attached', (${ATTACHED}))
  from pg_class v where v.oid = to_regclass($1)`;

interface Grant {
  right: string;
  role: string;
  passesOn: boolean;
  isFromOwner: boolean;
}

/** A view with all that makes it what it is. Its names are quoted already. */
export interface View {
  name: string;
  isMaterialized: boolean;
  query: string;
  options: string[] | null;
  owner: string;
  /** The role that migrates owns it. */
  isOurs: boolean;
  comment: string | null;
  grants: Grant[] | null;
  /** The rights that its owner lacks. */
  givenUp: string[] | null;
  columns: { name: string; comment: string | null; grants: Grant[] | null }[];
  /** The tables and columns that its query uses. */
  reads: [table: string, column: string | null][];
  /** The roles that would get rights on a new view without being named. */
  defaultGrantees: string[] | null;
  attached: string[] | null;
}

export async function readView(connection: Connection, name: string): Promise<View | undefined> {
  return (await connection.raw(VIEW, [name], true)).rows[0]?.[0] as View | undefined;
}

/** PostgreSQL cannot change a type under a view, so these are dropped before and made again afterwards. */
export async function viewsOver(
  connection: Connection,
  columns: readonly [relation: string, column: string][],
): Promise<View[]> {
  const lists = [columns.map(([relation]) => relation), columns.map(([, column]) => column)];
  const views: View[] = [];
  for (const [name] of (await connection.raw(VIEWS_OVER, lists)).rows) {
    const view = (await readView(connection, name as string))!;
    const obstacle = obstacleIn(view);
    if (obstacle) {
      throw new MigrationError(
        `cannot change a type under the view ${view.name}: ${obstacle}. Drop that view first, and make it again afterwards.`,
      );
    }
    views.push(view);
  }
  return views;
}

function obstacleIn({ isMaterialized, attached, grants, columns }: View): string | undefined {
  if (isMaterialized) {
    return 'it is materialized, and its rows would not be the same';
  }
  if (attached) {
    return `${attached.join(', ')} would go with it`;
  }
  const all = [grants, ...columns.map((column) => column.grants)].flatMap((list) => list ?? []);
  return all.every(({ isFromOwner }) => isFromOwner)
    ? undefined
    : 'a role other than its owner has granted rights on it';
}

export function createViewSql(view: View): string[] {
  const { name, options, owner, isOurs, columns, defaultGrantees, givenUp } = view;
  const text = (comment: string): string => literal({ type: 'text' }, comment);
  const settings = options ? ` WITH (${options.join(', ')})` : '';
  return [
    `CREATE VIEW ${name}${settings} AS\n${queryOf(view)}`,
    ...(defaultGrantees ? [`REVOKE ALL ON ${name} FROM ${defaultGrantees.join(', ')}`] : []),
    ...(isOurs ? [] : [`ALTER VIEW ${name} OWNER TO ${owner}`]),
    ...(givenUp ? [`REVOKE ${givenUp.join(', ')} ON ${name} FROM ${owner}`] : []),
    ...grantSql(name, view.grants, ''),
    ...columns.flatMap((column) => grantSql(name, column.grants, ` (${quoteName(column.name)})`)),
    ...(view.comment === null ? [] : [`COMMENT ON VIEW ${name} IS ${text(view.comment)}`]),
    ...columns.flatMap((column) =>
      column.comment === null ? [] : `COMMENT ON COLUMN ${name}.${quoteName(column.name)} IS ${text(column.comment)}`,
    ),
  ];
}

export function queryOf({ query }: View): string {
  return query.replace(/;$/, '');
}

function grantSql(view: string, list: readonly Grant[] | null, columns: string): string[] {
  return (list ?? []).map(
    ({ right, role, passesOn }) =>
      `GRANT ${right}${columns} ON ${view} TO ${role}${passesOn ? ' WITH GRANT OPTION' : ''}`,
  );
}
