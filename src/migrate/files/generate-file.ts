import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import type { Schema } from '../../entity/schema.js';
import { recordChange } from '../bookkeeping/record-change.js';
import { releaseOf } from '../bookkeeping/release.js';
import { checkCodeUses, checkRenamedClasses } from '../check/check-names.js';
import { checkRows } from '../check/check-rows.js';
import { type Comparison, compare, underLock } from '../compare.js';
import type { RunOptions } from '../migration-plan.js';
import { isMigrated, pairOf } from '../plan/table-pair.js';
import { Progress } from '../progress.js';
import { refusal } from '../refusal.js';
import { draftBaseline } from './baseline-file.js';
import { pendingFiles } from './file-status.js';
import { fileText, partText, type RecordLine } from './file-text.js';
import { invertChanges } from './invert-change.js';
import type { MigrationFile } from './migration-file.js';
import { readMigrationFiles } from './read-files.js';

const MAX_LABEL_LENGTH = 60;

/** A file that is yet to get its timestamp. */
interface Draft {
  label: string;
  text: string;
  /** The views and triggers that it would break. */
  breaks?: string[];
  notices?: string[];
}

/** Writes the difference between the database and the entities as a file. It changes no database. */
export async function generateFile(
  engine: Engine,
  schema: Schema,
  { directory, name, ...options }: RunOptions & { directory: string; name: string },
): Promise<{ files: string[]; notices: string[] }> {
  const { catalog } = engine;
  const label = toLabel(name);
  const existing = readMigrationFiles(engine, directory) ?? [];
  const isFirst = existing.length === 0;
  const { drafts, notices } = await underLock(engine, false, async (connection) => {
    // A file is written on purpose, so it may lead back to an earlier release.
    const found = await compare(catalog, connection, releaseOf(schema, catalog), { ...options, revert: true });
    await assertCanGenerate(catalog, connection, found, existing);
    const drafted = await draftFiles(catalog, connection, found, label, isFirst);
    const breaks = drafted.flatMap((draft) => draft.breaks ?? []);
    const others = await noticesFor(catalog, connection, found, breaks, new Progress(options));
    return { drafts: drafted, notices: [...drafted.flatMap((draft) => draft.notices ?? []), ...others] };
  });
  return { files: writeDrafts(drafts, join(directory, engine.name), existing), notices };
}

function toLabel(name: string): string {
  const label = name
    .normalize()
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .replace(/^_|_$/g, '');
  if (label === '' || label.length > MAX_LABEL_LENGTH) {
    throw refusal([`a migration needs a name of 1 to ${MAX_LABEL_LENGTH} letters and digits.`]);
  }
  return label;
}

async function assertCanGenerate(
  catalog: Catalog,
  connection: Connection,
  found: Comparison,
  existing: readonly MigrationFile[],
): Promise<void> {
  const [pending] = pendingFiles(existing, await found.bookkeeping.appliedFiles());
  if (pending) {
    throw refusal([
      `${pending.name}.sql is not applied yet, so the difference would repeat it. Run: mirrorm migrate up.`,
    ]);
  }
  const blockers = [...found.blockers, ...(await checkRenamedClasses(catalog, connection, found))];
  if (blockers.length > 0) {
    throw refusal(blockers);
  }
}

async function draftFiles(
  catalog: Catalog,
  connection: Connection,
  found: Comparison,
  label: string,
  isFirst: boolean,
): Promise<Draft[]> {
  const baseline = isFirst ? await draftBaseline(catalog, connection, found) : undefined;
  if (found.changes.length === 0) {
    return baseline ? [{ label, ...baseline }] : [];
  }
  const inverse = invertChanges(found.changes);
  const [up, down] = await catalog.render(connection, [found.changes, inverse ?? []]);
  const { done, undone } = recordLines(found);
  const downText = inverse ? partText(down!.steps, undone) : '-- What is dropped cannot be brought back.\n';
  const created = isFirst && !baseline ? found.pairs.filter(isMigrated).map(({ wanted }) => wanted) : [];
  const draft = { label, text: fileText(created, partText(up!.steps, done), downText), breaks: up!.breaks };
  return baseline ? [{ label: 'baseline', ...baseline }, draft] : [draft];
}

/** What stands in the way here does not keep the file from being written, since its author may mend that in it. */
async function noticesFor(
  catalog: Catalog,
  connection: Connection,
  found: Comparison,
  breaks: readonly string[],
  progress: Progress,
): Promise<string[]> {
  const byName = await checkCodeUses(catalog, connection, found);
  const obstacles = [...breaks, ...byName.blockers, ...(await checkRows(catalog, connection, found, progress))];
  return [
    ...found.notices,
    ...byName.notices,
    ...obstacles.map((obstacle) => `edit the file before it is applied: ${obstacle}`),
  ];
}

/** What the up part does to the bookkeeping, and what the down part does. */
function recordLines({ records, recorded, pairs }: Comparison): { done: RecordLine[]; undone: RecordLine[] } {
  const formerName = (table: string): string | undefined => {
    const record = pairOf(pairs, table)?.record;
    return [...recorded].find(([, each]) => each === record)?.[0];
  };
  const moved = [...records.keys()].map(formerName);
  // Tables that exist come first, since a new one may take the name that a rename frees.
  const ordered = [...records]
    .filter(([table, after]) => after || !moved.includes(table))
    .sort(([a], [b]) => Number(!formerName(a)) - Number(!formerName(b)));
  const done: RecordLine[] = [];
  const undone: RecordLine[] = [];
  for (const [table, after] of ordered) {
    const from = formerName(table) ?? table;
    const before = formerName(table) === undefined ? undefined : recorded.get(from);
    const isRenamed = from !== table;
    done.push([table, after && { ...recordChange(before, after), ...(isRenamed && { from }) }]);
    undone.unshift(
      before && after ? [from, { ...recordChange(after, before), ...(isRenamed && { from: table }) }] : [table, null],
    );
  }
  return { done, undone };
}

/** Each file's timestamp comes after those before it, whatever the clock says. */
function writeDrafts(drafts: readonly Draft[], folder: string, existing: readonly MigrationFile[]): string[] {
  const paths: string[] = [];
  let last = existing.at(-1)?.name.slice(0, 14) ?? '';
  for (const { label, text } of drafts) {
    const now = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
    last = now > last ? now : String(Number(last) + 1).padStart(14, '0');
    const path = join(folder, `${last}_${label}.sql`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
    paths.push(path);
  }
  return paths;
}
