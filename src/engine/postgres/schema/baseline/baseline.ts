import type { Connection } from '../../../connection.js';
import type { Baseline } from '../../../schema/baseline.js';
import { quoteText, replaceTokens } from '../../../sql-text.js';
import type { TableNames } from '../table-names.js';
import { withoutLineEndsInText } from '../values-sql.js';
import { CreationOrder } from './creation-order.js';
import { type Definition, readDefinitions } from './definitions.js';
import { catalogOf, Dependencies, FIRST_USER_OID, GIVEN_OBJECTS, idSql, type ObjectId } from './dependencies.js';
import { commentsOn, labelsOf, unwrittenSettingsOf } from './remarks.js';

/** It takes `TableNames.scope`. */
const SCHEMAS = `select ${idSql("'pg_namespace'", 'oid')}, is_home
  from pg_namespace, lateral (select coalesce(nspname = $1, nspname = any(current_schemas(false))) as is_home) home
  where nspname !~ '^pg_' and (is_home or nspname = any($2::text[]))`;

/** The body of a function may use these without any record of it. */
const EXTENSIONS_ON_PATH = `select ${idSql("'pg_extension'", 'e.oid')} from pg_extension e join pg_namespace n on n.oid = extnamespace
  where nspname = any(current_schemas(false))`;

/** The objects that belong to the database and to no schema. */
const DATABASE_OBJECTS = `${[
  'pg_namespace',
  'pg_extension',
  'pg_event_trigger',
  'pg_publication',
  'pg_foreign_data_wrapper',
  'pg_foreign_server',
  'pg_language',
  'pg_cast',
  'pg_am',
  'pg_default_acl',
]
  .map((catalog) => `select ${idSql(`'${catalog}'`, 'oid')} from ${catalog} where oid >= ${FIRST_USER_OID}`)
  .join(' union all ')}
  except select ${idSql("'pg_namespace'", 'oid')} from pg_namespace where nspname ~ '^pg_'`;

/** The server does not read the text of a function, so a schema's name in it stays as it is. */
const FUNCTIONS_NAMING_HOME = `select format('function %s spells out the schema %I. Edit it if the schema has another name elsewhere.',
    p.oid::regprocedure, nspname)
  from ${GIVEN_OBJECTS} join pg_proc p on classid = 'pg_proc'::regclass and p.oid = objid
    join pg_namespace n on ${idSql("'pg_namespace'", 'n.oid')} = any($2::text[])
  where strpos(replace(prosrc, '"', ''), nspname || '.') > 0 or strpos(proconfig::text, nspname) > 0 order by 1`;

/** The objects that a baseline is about. */
interface Scope {
  homes: ObjectId[];
  /** What the home schema and the schemas of the entities hold. */
  own: Set<ObjectId>;
  /** Those, and what they need from elsewhere. */
  all: Set<ObjectId>;
}

/** Writes the schema from the catalog. The server's records of dependencies give the order, and show what is left out. */
export async function baseline(connection: Connection, names: TableNames): Promise<Baseline> {
  const dependencies = await Dependencies.read(connection);
  const scope = await readScope(connection, names, dependencies);
  const wholes = [...scope.all].filter((id) => dependencies.wholeOf(id) === id);
  const definitions = await readDefinitions(connection, wholes, scope.homes);
  const order = new CreationOrder(scope.all, definitions, dependencies);
  const made = [...scope.own].filter((id) => order.written.has(order.makerOf(id)));
  const comments = await commentsOn(
    connection,
    made.filter((id) => !scope.homes.includes(id)),
  );
  const outsiders = await outsidersOf(connection, scope, names, dependencies);
  return {
    statements: [...creationStatements(order, definitions, scope), ...comments].map(forFile),
    leftOut: [
      ...(await nameOmitted(connection, order, outsiders)),
      ...(await unwrittenSettingsOf(connection, made, scope.homes)),
    ],
    warnings: await list(connection, FUNCTIONS_NAMING_HOME, [made, scope.homes]),
  };
}

async function list(connection: Connection, query: string, parameters: unknown[] = []): Promise<string[]> {
  return (await connection.raw(query, parameters)).rows.flat() as string[];
}

async function readScope(connection: Connection, names: TableNames, dependencies: Dependencies): Promise<Scope> {
  const schemas = (await connection.raw(SCHEMAS, names.scope)).rows as [ObjectId, boolean][];
  const own = dependencies.contentsOf(schemas.map(([id]) => id));
  return {
    homes: schemas.filter(([, isHome]) => isHome).map(([id]) => id),
    own,
    all: dependencies.withNeeds([...own, ...(await list(connection, EXTENSIONS_ON_PATH))]),
  };
}

function creationStatements(
  order: CreationOrder,
  definitions: ReadonlyMap<ObjectId, Definition>,
  scope: Scope,
): string[] {
  const written = [...order.written];
  const isBorrowed = (id: ObjectId): boolean =>
    !scope.own.has(id) && !['pg_namespace', 'pg_extension'].includes(catalogOf(id));
  const creations = written.flatMap((id) => {
    const { statements } = definitions.get(id)!;
    return isBorrowed(id) && statements.length > 0 ? unlessThere(statements) : statements;
  });
  const closing = written.filter((id) => !isBorrowed(id)).flatMap((id) => definitions.get(id)!.last ?? []);
  if (!written.some((id) => catalogOf(id) === 'pg_proc')) {
    return [...creations, ...closing];
  }
  // The body of a function may use tables that come after it.
  return [
    'SET LOCAL check_function_bodies = off',
    ...creations,
    'SET LOCAL check_function_bodies TO DEFAULT',
    ...closing,
  ];
}

/** An object of another schema is shared with others, so a new database may have it already. */
function unlessThere(statements: readonly string[]): string {
  const body = statements.map((statement) => `${forFile(statement)};\n`).join('');
  const duplicates = 'duplicate_object OR duplicate_table OR duplicate_function';
  return `DO $unless_there$ BEGIN\n${body}EXCEPTION WHEN ${duplicates} THEN NULL;\nEND $unless_there$`;
}

/** A file must mean the same however it is saved, so a function's body with a carriage return gets escapes too. */
function forFile(statement: string): string {
  const quoted = replaceTokens(statement, false, ({ kind, text }) => {
    if (kind !== 'string' || !text.includes('\r')) {
      return undefined;
    }
    if (!text.startsWith('$')) {
      return text.startsWith('E') ? text.replaceAll('\r', '\\r') : undefined;
    }
    const tagLength = text.indexOf('$', 1) + 1;
    return quoteText(text.slice(tagLength, -tagLength));
  });
  return withoutLineEndsInText(quoted);
}

/** What lies outside the scope but builds on it. A project that names no schema has the whole database to itself. */
async function outsidersOf(
  connection: Connection,
  { all }: Scope,
  names: TableNames,
  dependencies: Dependencies,
): Promise<ObjectId[]> {
  const isShared = (id: ObjectId): boolean =>
    catalogOf(id) === 'pg_extension' || (catalogOf(id) === 'pg_namespace' && names.home !== undefined);
  const users = [...all].filter((id) => !isShared(id)).flatMap((id) => dependencies.usersOf(id));
  const others = names.home === undefined ? await list(connection, DATABASE_OBJECTS) : [];
  return [...new Set([...users, ...others.map((id) => dependencies.wholeOf(id))])].filter((id) => !all.has(id));
}

async function nameOmitted(
  connection: Connection,
  { omitted }: CreationOrder,
  outsiders: ObjectId[],
): Promise<string[]> {
  const labels = await labelsOf(connection, [...omitted.keys(), ...outsiders]);
  const phrases = [...labels].map(([id, label]) => {
    const needs = omitted.get(id)?.needs;
    if (needs) {
      return `${label}, which needs ${labels.get(needs)}`;
    }
    return catalogOf(id) === 'pg_namespace' ? `${label} and all that it holds` : label;
  });
  return phrases.sort();
}
