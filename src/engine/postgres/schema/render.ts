import { MigrationError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import {
  type Change,
  type ChangeOf,
  changesOf,
  isForeignKeyChange,
  type Rendered,
  type Rendering,
} from '../../schema/change.js';
import { type Column, foreignKeysOf } from '../../schema/tables.js';
import { codeTokens, isSign, quoteName } from '../../sql-text.js';
import { statementsFor } from './change-sql.js';
import type { TableNames } from './table-names.js';
import { withoutLineEndsInText } from './values-sql.js';
import { createViewSql, type View, viewsOver } from './views.js';

const MISSING_TYPES = 'select name from unnest($1::text[]) name where to_regtype(name) is null';
const MISSING_SCHEMAS = 'select name from unnest($1::text[]) name where to_regnamespace(quote_ident(name)) is null';

/** Any list after the first undoes it, so the same views stand in its way. */
export async function render(
  connection: Connection | undefined,
  lists: readonly (readonly Change[])[],
  names: TableNames,
): Promise<Rendering[]> {
  const [first = []] = lists;
  const views = connection ? await viewsInTheWay(connection, first, names) : [];
  const enums = await missingEnums(connection, first);
  const schemas = await missingSchemas(connection, [...enums.flat(), ...first], names);
  return lists.map((changes) => {
    const steps =
      changes === first
        ? [...enums, ...inOrder(changes)]
        : [...inOrder(changes), ...(changes.length > 0 ? enums.map(toDrop) : [])];
    const rendered = withViewsRemade(
      steps.map((step) => toRendered(step, names)),
      views,
    );
    return { steps: changes === first ? withSchemasCreated(rendered, schemas) : rendered, breaks: [] };
  });
}

/** The changes of one step. */
type Step = readonly Change[];

/**
 * Foreign keys go first, along with the dropped tables that may have some. They come back last, when the tables and
 * unique indexes that they need are there. Tables that refer to each other can only be dropped together.
 */
function inOrder(changes: readonly Change[]): Step[] {
  const all = changes.flatMap(withForeignKeysApart);
  const keys = all.filter(isForeignKeyChange);
  const rest = all.filter((change) => !isForeignKeyChange(change) && change.kind !== 'dropTable');
  const alone = (list: readonly Change[]): Step[] => list.map((change) => [change]);
  const steps = [
    ...alone(changesOf(keys, 'dropConstraint')),
    changesOf(all, 'dropTable'),
    ...alone(rest),
    ...alone(changesOf(keys, 'addConstraint')),
  ];
  return steps.filter((step) => step.length > 0);
}

function withForeignKeysApart(change: Change): Change[] {
  if (change.kind !== 'createTable') {
    return [change];
  }
  const { table, definition } = change;
  const constraints = definition.constraints.filter(({ kind }) => kind !== 'foreignKey');
  return [
    { ...change, definition: { ...definition, constraints } },
    ...foreignKeysOf(definition).map((constraint): Change => ({ kind: 'addConstraint', table, constraint })),
  ];
}

function toRendered(changes: Step, names: TableNames): Rendered {
  const [change] = changes as [Change];
  const statements =
    change.kind === 'dropTable'
      ? [`DROP TABLE ${changes.map(({ table }) => names.quote(table)).join(', ')}`]
      : statementsFor(change, names);
  return { changes, statements: statements.map(withoutLineEndsInText) };
}

function changesType(change: Change): change is ChangeOf<'convertColumn'> {
  return change.kind === 'convertColumn' && change.fromType !== change.toType;
}

/** A view's query is read now, in the present names, so it cannot come back after a rename of what it uses. */
async function viewsInTheWay(connection: Connection, changes: readonly Change[], names: TableNames): Promise<View[]> {
  const renamedTables = changesOf(changes, 'renameTable');
  const renamedColumns = changesOf(changes, 'renameColumn');
  const relation = (table: string): string => names.quote(renamedTables.find(({ to }) => to === table)?.table ?? table);
  const converted = changes
    .filter(changesType)
    .map(({ table, column }): [string, string] => [
      relation(table),
      renamedColumns.find((rename) => rename.table === table && rename.to === column)?.column ?? column,
    ]);
  const views = converted.length > 0 ? await viewsOver(connection, converted) : [];
  for (const rename of views.length > 0 ? [...renamedTables, ...renamedColumns] : []) {
    const [[renamed]] = (await connection.raw('select $1::regclass::text', [relation(rename.table)])).rows as [
      [string],
    ];
    const view = views.find(({ reads }) =>
      reads.some(([table, column]) => table === renamed && (!('column' in rename) || column === rename.column)),
    );
    if (view) {
      throw new MigrationError(
        `cannot change a type under the view ${view.name} and rename what it uses at once. Do these in two releases.`,
      );
    }
  }
  return views;
}

function withViewsRemade(steps: readonly Rendered[], views: readonly View[]): Rendered[] {
  const converts = ({ changes }: Rendered): boolean => changes.some(changesType);
  const [start, end] = [steps.findIndex(converts), steps.findLastIndex(converts) + 1];
  if (start < 0) {
    return [...steps];
  }
  const lifted = views
    .toReversed()
    .map(({ name }): Rendered => ({ changes: [{ kind: 'dropView', table: name }], statements: [`DROP VIEW ${name}`] }));
  const restored = views.map(
    (view): Rendered => ({
      changes: [{ kind: 'createView', table: view.name }],
      statements: createViewSql(view).map(withoutLineEndsInText),
    }),
  );
  return [...steps.slice(0, start), ...lifted, ...steps.slice(start, end), ...restored, ...steps.slice(end)];
}

async function missingEnums(
  connection: Connection | undefined,
  changes: readonly Change[],
): Promise<[ChangeOf<'createEnum'>][]> {
  const enums = new Map<string, ChangeOf<'createEnum'>>();
  for (const change of changesOf(changes, 'createTable', 'addColumn')) {
    const columns: readonly Column[] = change.kind === 'addColumn' ? [change.column] : change.definition.columns;
    for (const { type: declared, labels } of columns) {
      const type = declared.replace(/\[\]$/, '');
      if (labels && !enums.has(type)) {
        enums.set(type, { kind: 'createEnum', table: change.table, type, labels });
      }
    }
  }
  return (await missing(connection, MISSING_TYPES, [...enums.keys()])).map((type) => [enums.get(type)!]);
}

function toDrop([{ table, type }]: [ChangeOf<'createEnum'>]): Step {
  return [{ kind: 'dropEnum', table, type }];
}

function missingSchemas(
  connection: Connection | undefined,
  changes: readonly Change[],
  names: TableNames,
): Promise<string[]> {
  const ofTables = changesOf(changes, 'createTable').flatMap(({ table }) => names.schemaOf(table) ?? []);
  const ofTypes = changesOf(changes, 'createEnum').flatMap(({ type }) => schemaOfType(type) ?? []);
  return missing(connection, MISSING_SCHEMAS, [...new Set([...ofTables, ...ofTypes])]);
}

function schemaOfType(type: string): string | undefined {
  const [name, dot] = codeTokens(type, false);
  return isSign(dot, '.') ? name!.text : undefined;
}

/** Without a connection, the SQL is for an empty database. */
async function missing(connection: Connection | undefined, query: string, names: string[]): Promise<string[]> {
  return connection && names.length > 0 ? ((await connection.raw(query, [names])).rows.flat() as string[]) : names;
}

function withSchemasCreated([first, ...rest]: Rendered[], schemas: readonly string[]): Rendered[] {
  const creations = schemas.map((schema) => `CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)}`);
  return first ? [{ ...first, statements: [...creations, ...first.statements] }, ...rest] : [];
}
