// The kinds of object that belong to a table or a domain.
import { type Kind, newName, when, withNewName } from './kind.js';
import { addConstraint, indexRoles } from './table-kinds.js';

const onTable = (definition: string): string => withNewName(definition, 't.relnamespace', 't.relname');

const attachIndex = (index: string): string =>
  `(select format('ALTER INDEX %s ATTACH PARTITION %s', inhparent::regclass, inhrelid::regclass)
    from pg_inherits where inhrelid = ${index})`;

/** The statement that switches a trigger or a rule off, or changes when it fires. */
const firing = (state: string, what: string, name: string): string =>
  `'ALTER TABLE ONLY ' || t.oid::regclass
    || case ${state} when 'D' then ' DISABLE' when 'R' then ' ENABLE REPLICA' when 'A' then ' ENABLE ALWAYS' end
    || ' ${what} ' || quote_ident(${name})`;

/** Primary keys are written with their tables, and NOT NULL with its column or domain. */
export const IMPLIED_CONSTRAINTS: Kind = {
  catalog: 'pg_constraint',
  where: "contype in ('p', 'n')",
  inTable: 'nullif(conrelid, 0)',
  statements: [],
};

export const UNIQUE_CONSTRAINTS: Kind = {
  catalog: 'pg_constraint',
  where: "contype in ('u', 'x')",
  statements: [
    addConstraint('o', "'ALTER TABLE ONLY ' || o.conrelid::regclass"),
    attachIndex('o.conindid'),
    indexRoles('o.conindid'),
  ],
};

/** An index whose build failed is left out. */
export const INDEXES: Kind = {
  catalog: 'pg_class',
  joins: 'join pg_index x on x.indexrelid = o.oid join pg_class t on t.oid = x.indrelid',
  where: "x.indisvalid or o.relkind = 'I'",
  statements: [onTable('pg_get_indexdef(o.oid)'), attachIndex('o.oid'), indexRoles('o.oid')],
};

/** A partition or a child table gets those of its parent by itself. */
export const CHECKS_AND_FOREIGN_KEYS: Kind = {
  catalog: 'pg_constraint',
  where: "contype in ('c', 'f') and conrelid <> 0",
  statements: [when('conislocal and conparentid = 0', addConstraint('o', "'ALTER TABLE ' || conrelid::regclass"))],
};

/** They come before the tables, since a domain cannot be altered once a column has it inside another type. */
export const DOMAIN_CHECKS: Kind = {
  catalog: 'pg_constraint',
  where: "contype = 'c' and contypid <> 0",
  statements: [addConstraint('o', "'ALTER DOMAIN ' || contypid::regtype")],
};

export const TRIGGERS: Kind = {
  catalog: 'pg_trigger',
  joins: 'join pg_class t on t.oid = tgrelid',
  statements: [when('tgparentid = 0', onTable('pg_get_triggerdef(o.oid)')), firing('tgenabled', 'TRIGGER', 'tgname')],
};

export const RULES: Kind = {
  catalog: 'pg_rewrite',
  joins: 'join pg_class t on t.oid = ev_class',
  statements: [onTable("rtrim(pg_get_ruledef(o.oid), ';')"), firing('ev_enabled', 'RULE', 'rulename')],
};

export const POLICIES: Kind = {
  catalog: 'pg_policy',
  statements: [
    `concat('CREATE POLICY ', quote_ident(polname), ' ON ', polrelid::regclass, ${when('not polpermissive', "' AS RESTRICTIVE'")},
      ' FOR ' || case polcmd when 'r' then 'SELECT' when 'a' then 'INSERT' when 'w' then 'UPDATE' when 'd' then 'DELETE' end,
      ' TO ' || (select string_agg(role::regrole::text, ', ') from unnest(polroles) role where role <> 0),
      ' USING (' || pg_get_expr(polqual, polrelid) || ')', ' WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')')`,
  ],
};

export const STATISTICS: Kind = {
  catalog: 'pg_statistic_ext',
  statements: [
    withNewName('pg_get_statisticsobjdef(o.oid)', 'stxnamespace', 'stxname'),
    when(
      'stxstattarget >= 0',
      `'ALTER STATISTICS ' || ${newName('stxnamespace', 'stxname')} || ' SET STATISTICS ' || stxstattarget`,
    ),
  ],
};
