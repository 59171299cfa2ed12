import { collateClause, type Kind, newName, when, withNewName } from './kind.js';

const TYPE_NAME = newName('o.typnamespace', 'o.typname');

export const SCHEMAS: Kind = {
  catalog: 'pg_namespace',
  statements: [
    when(
      "o.oid <> all($2::oid[]) and nspname !~ '^(public$|pg_)'",
      "'CREATE SCHEMA IF NOT EXISTS ' || quote_ident(nspname)",
    ),
  ],
};

export const EXTENSIONS: Kind = {
  catalog: 'pg_extension',
  statements: [
    `concat('CREATE EXTENSION IF NOT EXISTS ', quote_ident(extname),
      ${when('extnamespace <> all($2::oid[])', "' SCHEMA ' || extnamespace::regnamespace")})`,
  ],
};

/** The column of the locale has another name in each of several versions of PostgreSQL. */
export const COLLATIONS: Kind = {
  catalog: 'pg_collation',
  joins: ', to_jsonb(o) fields',
  statements: [
    `format('CREATE COLLATION %s (%s)', ${newName('collnamespace', 'collname')}, concat_ws(', ',
      'provider = ' || case collprovider when 'i' then 'icu' when 'b' then 'builtin' else 'libc' end,
      'locale = ' || quote_literal(coalesce(fields ->> 'colllocale', fields ->> 'colliculocale')),
      'lc_collate = ' || quote_literal(collcollate), 'lc_ctype = ' || quote_literal(collctype),
      'rules = ' || quote_literal(fields ->> 'collicurules'),
      ${when('not collisdeterministic', "'deterministic = false'")}))`,
  ],
};

export const ENUMS: Kind = {
  catalog: 'pg_type',
  where: "typtype = 'e'",
  statements: [
    `format('CREATE TYPE %s AS ENUM (%s)', ${TYPE_NAME},
      (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = o.oid))`,
  ],
};

export const DOMAINS: Kind = {
  catalog: 'pg_type',
  where: "typtype = 'd'",
  statements: [
    `concat('CREATE DOMAIN ', ${TYPE_NAME}, ' AS ', format_type(typbasetype, typtypmod),
      ${collateClause('o.typcollation', 'o.typbasetype')}, ' DEFAULT ' || pg_get_expr(typdefaultbin, 0),
      ${when('typnotnull', "' NOT NULL'")})`,
  ],
};

export const COMPOSITES: Kind = {
  catalog: 'pg_type',
  where: "typtype = 'c'",
  statements: [
    `format('CREATE TYPE %s AS (%s)', ${TYPE_NAME}, (select string_agg(
        concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod), ${collateClause('attcollation', 'atttypid')}),
        ', ' order by attnum)
      from pg_attribute where attrelid = o.typrelid and not attisdropped))`,
  ],
};

/** A range with a canonical function needs code in C, and is left out. */
export const RANGES: Kind = {
  catalog: 'pg_type',
  joins:
    'join pg_range on rngtypid = o.oid join pg_opclass c on c.oid = rngsubopc join pg_type m on m.oid = rngmultitypid',
  where: 'rngcanonical = 0',
  statements: [
    `format('CREATE TYPE %s AS RANGE (%s)', ${TYPE_NAME}, concat_ws(', ',
      'subtype = ' || format_type(rngsubtype, null), 'multirange_type_name = ' || ${newName('m.typnamespace', 'm.typname')},
      ${when('not opcdefault', `'subtype_opclass = ' || ${newName('opcnamespace', 'opcname')}`)},
      'collation = ' || nullif(rngcollation, 0)::regcollation, 'subtype_diff = ' || nullif(rngsubdiff::oid, 0)::regproc))`,
  ],
};

export const FUNCTIONS: Kind = {
  catalog: 'pg_proc',
  where: "prokind <> 'a'",
  statements: [
    `regexp_replace(rtrim(${withNewName('pg_get_functiondef(o.oid)', 'pronamespace', 'proname')}, E'\\n'),
      '^CREATE OR REPLACE', 'CREATE')`,
  ],
};

const functionOption = (option: string, column: string): string =>
  `(select '${option} = ' || case when pg_function_is_visible(f.oid) then quote_ident(f.proname)
    else format('%s.%I', f.pronamespace::regnamespace, f.proname) end from pg_proc f where f.oid = ${column})`;

/** The options for an aggregate's state. With the prefix `m`, they are those for its state in a moving window. */
const stateOptions = (prefix: '' | 'm'): string[] => [
  functionOption(`${prefix}sfunc`, `agg${prefix}transfn`),
  `'${prefix}stype = ' || format_type(nullif(agg${prefix}transtype, 0), null)`,
  `'${prefix}sspace = ' || nullif(agg${prefix}transspace, 0)`,
  `'${prefix}initcond = ' || quote_literal(agg${prefix}initval)`,
  functionOption(`${prefix}finalfunc`, `agg${prefix}finalfn`),
  when(`agg${prefix}finalextra`, `'${prefix}finalfunc_extra'`),
  when(
    `agg${prefix}finalmodify <> case aggkind when 'n' then 'r' else 'w' end`,
    `'${prefix}finalfunc_modify = ' ||
      case agg${prefix}finalmodify when 'r' then 'read_only' when 's' then 'shareable' else 'read_write' end`,
  ),
];

const AGGREGATE_OPTIONS = [
  ...stateOptions(''),
  ...stateOptions('m'),
  functionOption('minvfunc', 'aggminvtransfn'),
  functionOption('combinefunc', 'aggcombinefn'),
  functionOption('serialfunc', 'aggserialfn'),
  functionOption('deserialfunc', 'aggdeserialfn'),
  `(select format('sortop = operator(%s%s)', ${when('not pg_operator_is_visible(oid)', "oprnamespace::regnamespace || '.'")}, oprname)
    from pg_operator where oid = aggsortop)`,
  "case proparallel when 's' then 'parallel = safe' when 'r' then 'parallel = restricted' end",
  when("aggkind = 'h'", "'hypothetical'"),
];

export const AGGREGATES: Kind = {
  catalog: 'pg_proc',
  joins: 'join pg_aggregate on aggfnoid = o.oid',
  statements: [
    `format('CREATE AGGREGATE %s(%s) (%s)', ${newName('o.pronamespace', 'o.proname')},
      coalesce(nullif(pg_get_function_arguments(o.oid), ''), '*'), concat_ws(', ', ${AGGREGATE_OPTIONS.join(', ')}))`,
  ],
};
