import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../../engine/engine.js';
import type { Catalog, Change, Rendered, Table } from '../../engine/schema/catalog.js';
import type { Schema } from '../../entity/schema.js';
import { formatValueType } from '../../mapping/conversion.js';
import { FORMAT } from '../bookkeeping/bookkeeping.js';
import { type RecordChange, recordChange } from '../bookkeeping/record-change.js';
import { checkRows } from '../check/check-rows.js';
import { type MigrateOptions, refusal, toStep } from '../migration-plan.js';
import { type Comparison, compare, underLock } from '../migrator.js';
import { pendingFiles } from './apply-files.js';
import { readMigrationFiles } from './migration-file.js';

type Records = (readonly [table: string, change: RecordChange | null])[];

/** Writes the difference between the database and the entities as a file. It changes no database. */
export async function generateFile(
  engine: Engine,
  schema: Schema,
  { directory, name, ...options }: MigrateOptions & { directory: string; name: string },
): Promise<{ files: string[]; notices: string[] }> {
  const label = name
    .normalize()
    .trim()
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .replace(/^_|_$/g, '');
  if (label === '' || label.length > 60) {
    throw refusal(['a migration needs a name of 1 to 60 letters and digits.']);
  }
  const { catalog } = engine;
  const existing = readMigrationFiles(engine, directory) ?? [];
  const drafts: [label: string, text: string][] = [];
  const notices = await underLock(engine, false, async (connection) => {
    const found = await compare(engine, connection, schema, options.drop);
    const pending = pendingFiles(existing, await found.bookkeeping.appliedFiles());
    if (pending.length > 0) {
      throw refusal([
        `${pending[0]!.name}.sql is not applied yet, so the difference would repeat it. Run: mirrorm migrate up.`,
      ]);
    }
    if (found.blockers.length > 0) {
      throw refusal(found.blockers);
    }
    const { changes, recorded, live } = found;
    const present = existing.length === 0 ? baselineTables(found, catalog) : [];
    if (present.length > 0) {
      const creations = present.map(
        (definition): Change => ({ kind: 'createTable', table: definition.name, definition }),
      );
      const [up] = await catalog.render(undefined, [creations]);
      const known = [...recorded].filter(([table]) => live.some((each) => each.name === table));
      drafts.push([changes.length > 0 ? 'baseline' : label, fileText(present, part(up!, known), '')]);
    }
    if (changes.length === 0) {
      return found.notices;
    }
    const reversible = !changes.some(({ kind }) => kind === 'dropColumn' || kind === 'dropTable');
    const [up, down] = await catalog.render(connection, [
      changes,
      reversible ? changes.flatMap(inverse).reverse() : [],
    ]);
    const [done, undone] = recordChanges(found);
    const first = existing.length === 0 && drafts.length === 0 ? found.pairs.map(({ wanted }) => wanted) : [];
    const downText = reversible ? part(down!, undone) : '-- What is dropped cannot be brought back.\n';
    drafts.push([label, fileText(first, part(up!, done), downText)]);
    const obstacles = await checkRows(catalog, connection, found, options.onProgress);
    return [...found.notices, ...obstacles.map((obstacle) => `edit the file before it is applied: ${obstacle}`)];
  });

  const folder = join(directory, engine.name);
  let last = existing.at(-1)?.name.slice(0, 14) ?? '';
  const files = drafts.map(([description, text]) => {
    const now = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
    last = now > last ? now : String(Number(last) + 1).padStart(14, '0');
    const path = join(folder, `${last}_${description}.sql`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
    return path;
  });
  return { files, notices };
}

/** What the up part does to the bookkeeping, and what the down part does. */
function recordChanges({ records, recorded, pairs }: Comparison): [Records, Records] {
  const [done, undone]: [Records, Records] = [[], []];
  const formerName = (table: string): string | undefined => {
    const record = pairs.find(({ wanted }) => wanted.name === table)?.record;
    return [...recorded].find(([, each]) => each === record)?.[0];
  };
  const moved = [...records.keys()].map(formerName);
  // Renames come first, since a new table may take the name that one frees.
  for (const [table, after] of [...records].sort(([a], [b]) => Number(!formerName(a)) - Number(!formerName(b)))) {
    const from = formerName(table);
    const before = from === undefined ? undefined : recorded.get(from);
    if (!after && moved.includes(table)) {
      continue;
    }
    const renamed = from !== undefined && from !== table;
    done.push([table, after && { ...recordChange(before, after), ...(renamed ? { from } : {}) }]);
    undone.unshift(
      before && after
        ? [from!, { ...recordChange(after, before), ...(renamed ? { from: table } : {}) }]
        : [table, null],
    );
  }
  return [done, undone];
}

/** The mapped tables that exist already, with as much of them as plain DDL can say. */
function baselineTables({ live, recorded, pairs }: Comparison, { foldName }: Catalog): Table[] {
  const tables = live.filter(
    (table) => !table.virtual && (recorded.has(table.name) || pairs.some((pair) => pair.live === table)),
  );
  return tables.map((table) => ({
    ...table,
    constraints: table.constraints
      .filter((each) =>
        each.kind === 'foreignKey'
          ? tables.some(({ name }) => foldName(name) === foldName(each.table))
          : each.kind === 'check' || each.columns.length > 0,
      )
      .map((each) => ({ ...each, name: each.name.replace(/^sqlite_/, '') })),
  }));
}

function fileText(baseline: readonly Table[], up: string, down: string): string {
  const tables = baseline.map(({ name, columns }) => [name, columns.map((column) => column.name)]);
  const head = directive('format', FORMAT) + (tables.length > 0 ? directive('baseline', tables) : '');
  return `${head}\n-- mirrorm:up\n\n${up}\n-- mirrorm:down\n${down && `\n${down}`}`;
}

function part(steps: readonly Rendered[], records: Records): string {
  const blocks = steps.map((step) => {
    const { description, sql } = toStep(step);
    const checks = step.changes.map(directiveFor);
    return `-- ${description.replace(/\s+/g, ' ')}\n${checks.join('')}${sql && `${sql}\n`}`;
  });
  return [...blocks, records.map((entry) => directive('record', entry)).join('')].filter(Boolean).join('\n');
}

function directiveFor(change: Change): string {
  if (change.kind === 'dropConstraint' && change.constraint.kind === 'foreignKey') {
    return directive('drops', [change.table, change.constraint.name]);
  }
  if (change.kind !== 'convertColumn' && change.kind !== 'redeclareColumn') {
    return '';
  }
  return directive(change.kind.replace('Column', ''), [
    change.table,
    change.column,
    formatValueType(change.from),
    formatValueType(change.to),
  ]);
}

function directive(word: string, argument: unknown): string {
  return `-- mirrorm:${word} ${JSON.stringify(argument)}\n`;
}

function inverse(change: Change): Change[] {
  const { table } = change;
  switch (change.kind) {
    case 'createTable':
      return [{ kind: 'dropTable', table }];
    case 'renameTable':
      return [{ ...change, table: change.to, to: table }];
    case 'addColumn':
      return [{ kind: 'dropColumn', table, column: change.column.name }];
    case 'renameColumn':
      return [{ ...change, column: change.to, to: change.column }];
    case 'convertColumn':
      return [{ ...change, from: change.to, to: change.from, fromType: change.toType, toType: change.fromType }];
    case 'redeclareColumn':
      return [{ ...change, from: change.to, to: change.from }];
    case 'setNullable':
      return [{ ...change, nullable: !change.nullable }];
    case 'setDefault':
      return [{ ...change, from: change.to, to: change.from }];
    case 'addConstraint':
    case 'dropConstraint':
      return [{ ...change, kind: change.kind === 'addConstraint' ? 'dropConstraint' : 'addConstraint' }];
    default:
      return [];
  }
}
