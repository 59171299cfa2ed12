import { collateClause, type Kind, newName, optionList, when } from './kind.js';

const NAME = newName('o.relnamespace', 'o.relname');
const ALTER = `'ALTER TABLE ONLY ' || ${NAME}`;
const UNLOGGED = when("o.relpersistence = 'u'", "'UNLOGGED '");

/** The options in the `pg_sequence` row at hand that are not the usual ones. */
const SEQUENCE_OPTIONS = `concat(' INCREMENT ' || nullif(seqincrement, 1),
  ${when('seqincrement < 0 or seqmin <> 1', "' MINVALUE ' || seqmin")},
  ${when(
    `seqincrement < 0 or seqmax <> case seqtypid when 'int2'::regtype then 32767 when 'int4'::regtype then 2147483647
      else 9223372036854775807 end`,
    "' MAXVALUE ' || seqmax",
  )},
  ${when('seqincrement < 0 or seqstart <> seqmin', "' START ' || seqstart")},
  ' CACHE ' || nullif(seqcache, 1), ${when('seqcycle', "' CYCLE'")})`;

export const SEQUENCES: Kind = {
  catalog: 'pg_class',
  joins: 'join pg_sequence on seqrelid = o.oid',
  statements: [
    `concat('CREATE ', ${UNLOGGED}, 'SEQUENCE ', ${NAME}, ' AS ' || nullif(format_type(seqtypid, null), 'bigint'),
      ${SEQUENCE_OPTIONS})`,
  ],
  last: `(select format('ALTER SEQUENCE %s OWNED BY %s.%I', ${NAME}, attrelid::regclass, attname)
    from pg_depend join pg_attribute on attrelid = refobjid and attnum = refobjsubid
    where classid = 'pg_class'::regclass and objid = o.oid and refclassid = classid and deptype = 'a')`,
};

const IDENTITY = `(select format(' GENERATED %s AS IDENTITY (SEQUENCE NAME %s%s)',
    case attidentity when 'a' then 'ALWAYS' else 'BY DEFAULT' end, ${newName('s.relnamespace', 's.relname')}, ${SEQUENCE_OPTIONS})
  from pg_depend join pg_sequence on seqrelid = objid join pg_class s on s.oid = seqrelid
  where classid = 'pg_class'::regclass and refclassid = classid and refobjid = attrelid and refobjsubid = attnum and deptype = 'i')`;

/**
 * Whether the default `d` stands in the CREATE TABLE of `t`. One that calls a user's function is set afterwards, since
 * the function may need the table.
 */
const isInline = (d: string, t: string): string => `(${t}.relkind in ('r', 'p') and (attislocal or ${t}.relispartition)
  and not exists (select from pg_depend
    where classid = 'pg_attrdef'::regclass and objid = ${d}.oid and refclassid = 'pg_proc'::regclass))`;

const COLUMN = `concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod), ${collateClause('attcollation', 'atttypid')},
  ${when('attnotnull', "' NOT NULL'")}, ${IDENTITY},
  (select case
      when attgenerated <> '' then format(' GENERATED ALWAYS AS (%s) %s', pg_get_expr(adbin, adrelid),
        case attgenerated when 's' then 'STORED' else 'VIRTUAL' end)
      when ${isInline('d', 'o')} then ' DEFAULT ' || pg_get_expr(adbin, adrelid) end
    from pg_attrdef d where adrelid = attrelid and adnum = attnum))`;

const OWN_COLUMNS = 'from pg_attribute where attrelid = o.oid and attnum > 0 and not attisdropped';
const PARENTS =
  "(select string_agg(inhparent::regclass::text, ', ' order by inhseqno) from pg_inherits where inhrelid = o.oid)";

const STORAGE = `concat(' USING ' || (select quote_ident(amname) from pg_am where oid = o.relam and amname <> 'heap'),
  ' WITH (' || nullif(concat_ws(', ', ${optionList('o.reloptions')},
    ${optionList('(select reloptions from pg_class where oid = o.reltoastrelid)', 'toast.')}), '') || ')')`;

const COLUMN_SETTINGS = `ARRAY(select format('%s ALTER COLUMN %I SET %s', ${ALTER}, attname, setting)
  from (select * ${OWN_COLUMNS}) a, unnest(array[
    ${when('attnotnull and not attislocal and not o.relispartition', "'NOT NULL'")},
    ${when('attstattarget >= 0', "'STATISTICS ' || attstattarget")},
    ${when(
      'attstorage <> (select typstorage from pg_type where oid = atttypid)',
      "'STORAGE ' || case attstorage when 'p' then 'PLAIN' when 'e' then 'EXTERNAL' when 'm' then 'MAIN' else 'EXTENDED' end",
    )},
    'COMPRESSION ' || case attcompression when 'p' then 'pglz' when 'l' then 'lz4' end,
    '(' || ${optionList('attoptions')} || ')']) setting
  where setting is not null order by attnum)`;

/** The statement that adds the constraint `c`. The server leaves the options of a key's index out of its definition. */
export const addConstraint = (c: string, alter: string): string =>
  `format('%s ADD CONSTRAINT %I %s', ${alter}, ${c}.conname, regexp_replace(pg_get_constraintdef(${c}.oid),
    '( DEFERRABLE( INITIALLY DEFERRED)?)?$', concat(' WITH (' ||
      ${optionList(`(select reloptions from pg_class where oid = ${c}.conindid and ${c}.contype in ('p', 'u'))`)} || ')', '\\1')))`;

/** The statements that give a table's index its special roles. */
export const indexRoles = (
  index: string,
): string => `ARRAY(select format('ALTER TABLE %s %s %I', indrelid::regclass, role, i.relname)
  from pg_index join pg_class i on i.oid = indexrelid,
    unnest(array[${when('indisclustered', "'CLUSTER ON'")}, ${when('indisreplident', "'REPLICA IDENTITY USING INDEX'")}]) role
  where indexrelid = ${index} and role is not null)`;

/** A partition is made on its own and then attached, which keeps the order of its columns and the name of its key. */
export const TABLES: Kind = {
  catalog: 'pg_class',
  joins: "left join pg_constraint k on k.conrelid = o.oid and k.contype = 'p'",
  where: "o.relkind in ('r', 'p')",
  statements: [
    `concat('CREATE ', ${UNLOGGED}, 'TABLE ', ${NAME}, ' (',
      (select string_agg(E'\\n  ' || ${COLUMN}, ',' order by attnum) ${OWN_COLUMNS} and (attislocal or o.relispartition)), E'\\n)',
      ${when('not o.relispartition', `' INHERITS (' || ${PARENTS} || ')'`)},
      ' PARTITION BY ' || pg_get_partkeydef(o.oid), ${STORAGE})`,
    when('k.oid is not null', addConstraint('k', ALTER)),
    indexRoles('k.conindid'),
    `'ALTER TABLE ' || ${PARENTS} || ' ATTACH PARTITION ' || ${NAME} || ' ' || pg_get_expr(o.relpartbound, o.oid)`,
    `'ALTER TABLE ' || ${NAME} || ' OF ' || format_type(nullif(o.reloftype, 0), null)`,
    COLUMN_SETTINGS,
    `${ALTER} || ' REPLICA IDENTITY ' || case o.relreplident when 'f' then 'FULL' when 'n' then 'NOTHING' end`,
    when('o.relrowsecurity', `${ALTER} || ' ENABLE ROW LEVEL SECURITY'`),
    when('o.relforcerowsecurity', `${ALTER} || ' FORCE ROW LEVEL SECURITY'`),
  ],
};

const IS_IN_TABLE = `(attgenerated <> '' or ${isInline('o', 't')})`;

export const DEFAULTS: Kind = {
  catalog: 'pg_attrdef',
  joins: 'join pg_class t on t.oid = adrelid join pg_attribute on attrelid = adrelid and attnum = adnum',
  inTable: when(IS_IN_TABLE, 'adrelid'),
  statements: [
    when(
      `not ${IS_IN_TABLE}`,
      "format('ALTER TABLE ONLY %s ALTER COLUMN %I SET DEFAULT %s', adrelid::regclass, attname, pg_get_expr(adbin, adrelid))",
    ),
  ],
};

const QUERY = "rtrim(pg_get_viewdef(o.oid), ';')";

export const VIEWS: Kind = {
  catalog: 'pg_class',
  where: "o.relkind = 'v'",
  statements: [`concat('CREATE VIEW ', ${NAME}, ${STORAGE}, E' AS\\n', ${QUERY})`],
};

/** Its query may call functions whose own needs are not on record, so it runs last. */
export const MATERIALIZED_VIEWS: Kind = {
  catalog: 'pg_class',
  where: "o.relkind = 'm'",
  statements: [
    `concat('CREATE MATERIALIZED VIEW ', ${NAME}, ${STORAGE}, E' AS\\n', ${QUERY}, E'\\nWITH NO DATA')`,
    COLUMN_SETTINGS,
  ],
  last: when('o.relispopulated', `'REFRESH MATERIALIZED VIEW ' || ${NAME}`),
};
