import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import type { Catalog } from '../engine/schema/catalog.js';
import type { Change, Rendered, Rendering } from '../engine/schema/change.js';
import { MigrationError } from '../errors.js';
import { membersOf } from '../mapping/conversion.js';
import { checkEarlierRelease, laterConstraints } from './check/check-earlier-release.js';
import { checkCodeUses, checkRenamedClasses } from './check/check-names.js';
import { checkRows, tablesToCheck } from './check/check-rows.js';
import type { Comparison } from './compare.js';
import { API_WORDING, type MigrationPlan, type MigrationStep, type RunOptions } from './migration-plan.js';
import { breakingReason } from './plan/breaking-changes.js';
import { describeStep, scriptOf } from './plan/describe-change.js';
import { Progress } from './progress.js';
import { attempt } from './refusal.js';

/** An earlier release changes nothing. Its plan is a notice, or the reasons why it cannot start. */
export async function planForEarlierRelease(
  { catalog, violations }: Engine,
  connection: Connection,
  found: Comparison,
  options: RunOptions,
): Promise<MigrationPlan> {
  const { revert } = options.wording ?? API_WORDING;
  const remedy = `To go back to these entities on purpose, ${options.files === undefined ? revert : 'generate a migration file'}.`;
  const obstacles = await checkEarlierRelease(catalog, connection, found, new Progress(options));
  if (obstacles.length > 0) {
    const summary = `a later release has migrated this database, and this one cannot use it as it is. Run the later release. ${remedy}`;
    return { steps: [], notices: [], blockers: [summary, ...obstacles] };
  }
  if (options.drop?.length) {
    return {
      steps: [],
      notices: [],
      blockers: [`cannot drop anything, since a later release has migrated this database. ${remedy}`],
    };
  }
  violations.blameLaterRelease(laterConstraints(found), remedy);
  const notice = `a later release has migrated this database, so this one leaves the schema as it is. ${remedy}`;
  return { steps: [], notices: [notice], blockers: [] };
}

/**
 * Writes the SQL for a comparison and tries it against the rows. To `apply` it afterwards, the tables are locked
 * first, so that the rows stay as they were checked.
 */
export async function makePlan(
  catalog: Catalog,
  connection: Connection,
  found: Comparison,
  options: RunOptions,
  purpose: 'show' | 'apply',
): Promise<MigrationPlan> {
  if (found.blockers.length > 0 || found.changes.length === 0) {
    return { steps: [], notices: found.notices, blockers: found.blockers };
  }
  const rendered = await renderOrExplain(catalog, connection, found);
  if (rendered instanceof MigrationError) {
    return { steps: [], notices: found.notices, blockers: [...rendered.reasons] };
  }
  const steps = toSteps(rendered.steps, found, catalog);
  const tables = tablesToCheck(found, catalog);
  const check = (): Promise<string[]> => checkRows(catalog, connection, found, new Progress(options));
  const byName = await checkCodeUses(catalog, connection, found);
  const notices = [...found.notices, ...byName.notices];
  const blockers = [
    ...rendered.breaks.map((harm) => `cannot migrate: ${harm}`),
    ...byName.blockers,
    ...(await checkRenamedClasses(catalog, connection, found)),
  ];

  if (purpose === 'show') {
    const hiding = await catalog.tablesHidingRows(connection, tables);
    notices.push(
      ...hiding.map((table) => `a policy hides rows of ${table}. They are checked only when the migration runs.`),
    );
    blockers.push(...(await check()));
  } else if (blockers.length === 0) {
    const sql = steps.map((step) => step.sql).join('\n');
    await attempt('lock the tables', () => catalog.lockFor(connection, sql, convertedTables(found)));
    blockers.push(...(await attempt('check the rows', () => catalog.withAllRows(connection, tables, check))));
  }
  return { steps, notices, blockers };
}

function convertedTables({ pairs, changes }: Comparison): string[] {
  const converts = (table: string): boolean =>
    changes.some((change) => change.kind === 'convertColumn' && change.table === table);
  return pairs.flatMap(({ wanted, live }) => (live && converts(wanted.name) ? live.name : []));
}

async function renderOrExplain(
  catalog: Catalog,
  connection: Connection,
  { changes }: Comparison,
): Promise<Rendering | MigrationError> {
  try {
    return (await catalog.render(connection, [changes]))[0]!;
  } catch (error) {
    if (error instanceof MigrationError) {
      return error;
    }
    throw error;
  }
}

function toSteps(rendered: readonly Rendered[], found: Comparison, catalog: Catalog): MigrationStep[] {
  return rendered.flatMap(({ changes, statements }) => {
    const step = { description: describeStep(changes), sql: scriptOf(statements) };
    const reasons = changes.flatMap((change) => breakingReason(change, found, catalog) ?? []);
    if (changes.every((change) => takesNoStep(change, reasons.length > 0))) {
      return [];
    }
    return reasons.length > 0 ? { ...step, breaksEarlierRelease: reasons.join('; ') } : step;
  });
}

/**
 * A column whose rows bear out its new declaration fits as it is. For an array or an enum type, a step without SQL
 * still tells where that breaks the release before.
 */
function takesNoStep(change: Change, isBreaking: boolean): boolean {
  if (change.kind !== 'redeclareColumn') {
    return false;
  }
  const { from } = change;
  return !(isBreaking && (from.items || membersOf(from)));
}
