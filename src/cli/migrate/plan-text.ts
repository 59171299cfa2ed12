import type { MigrationPlan, MigrationStep } from '../../migrate/migration-plan.js';
import type { Channel, Style } from '../channel.js';
import { counted, duration } from './figures.js';

/** A plan for a person: its summary, what blocks it, its steps with their SQL, and its notices. */
export function planText(result: Channel, plan: MigrationPlan): string[] {
  const steps = plan.steps.map((step, position) => [
    result.paint('bold', `${position + 1}. ${step.description}`),
    ...breakLines(result, step),
    ...sqlLines(result, step),
  ]);
  return paragraphs([
    [summary(result, plan)],
    labelled(result, 'red', 'blocked', plan.blockers),
    ...steps,
    labelled(result, 'yellow', 'notice', plan.notices),
  ]);
}

/** A migration that was committed: each step with its time, then the notices and the time in all. */
export function appliedText(
  result: Channel,
  { steps, notices }: MigrationPlan,
  times: { durations: readonly number[]; elapsed: number },
): string[] {
  const stepLines = steps.flatMap((step, position) => [
    timed(result, 'done:', step.description, times.durations[position]),
    ...breakLines(result, step),
  ]);
  const total = `Migrated in ${counted(steps.length, 'step')}, ${duration(times.elapsed)} in all.`;
  const outcome = steps.length > 0 ? result.paint('bold', total) : matches(result);
  return [...stepLines, ...labelled(result, 'yellow', 'notice', notices), outcome];
}

/** `applied 20260101000000_first (12 ms)`. */
export function timed(result: Channel, verb: string, subject: string, milliseconds: number | undefined): string {
  const line = `${result.paint('green', verb)} ${subject}`;
  return milliseconds === undefined ? line : `${line} ${result.paint('dim', `(${duration(milliseconds)})`)}`;
}

export function labelled(result: Channel, style: Style, label: string, texts: readonly string[]): string[] {
  return texts.map((text) => `${result.paint(style, `${label}:`)} ${text}`);
}

/** The groups that have lines, with an empty line between them. */
export function paragraphs(groups: readonly (readonly string[])[]): string[] {
  const filled = groups.filter((lines) => lines.length > 0);
  return filled.flatMap((lines, position) => (position === 0 ? lines : ['', ...lines]));
}

function matches(result: Channel): string {
  return result.paint('green', 'The database matches the entities.');
}

function summary(result: Channel, { steps, blockers, notices }: MigrationPlan): string {
  if (steps.length + blockers.length === 0) {
    return matches(result);
  }
  const breaking = steps.filter((step) => step.breaksEarlierRelease).length;
  const parts = [
    blockers.length > 0 && counted(blockers.length, 'blocker'),
    steps.length > 0 && counted(steps.length, 'step'),
    breaking > 0 && `${breaking} breaking`,
    notices.length > 0 && counted(notices.length, 'notice'),
  ];
  const counts = parts.filter(Boolean).join(', ');
  return blockers.length > 0 ? result.paint('red', `Blocked: ${counts}.`) : result.paint('cyan', `Plan: ${counts}.`);
}

function breakLines(result: Channel, { breaksEarlierRelease: reason }: MigrationStep): string[] {
  return reason ? [`   ${result.paint('yellow', 'breaking:')} ${reason}`] : [];
}

function sqlLines(result: Channel, { sql }: MigrationStep): string[] {
  return sql ? sql.split('\n').map((line) => `     ${result.paint('dim', line)}`) : [];
}
