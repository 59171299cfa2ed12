import type { Change, Rendered } from '../../engine/schema/change.js';
import type { Table } from '../../engine/schema/tables.js';
import { formatValueType } from '../../mapping/conversion.js';
import { FORMAT } from '../bookkeeping/bookkeeping.js';
import type { RecordChange } from '../bookkeeping/record-change.js';
import { describeStep, scriptOf } from '../plan/describe-change.js';

export type RecordLine = readonly [table: string, change: RecordChange | null];

export function fileText(baseline: readonly Table[], up: string, down: string): string {
  const tables = baseline.map(({ name, columns }) => [name, columns.map((column) => column.name)]);
  const head = directive('format', FORMAT) + (tables.length > 0 ? directive('baseline', tables) : '');
  return `${head}\n-- mirrorm:up\n\n${up}\n-- mirrorm:down\n${down && `\n${down}`}`;
}

/** The up or the down part: each step under its description, then the changes to the bookkeeping. */
export function partText(steps: readonly Rendered[], records: readonly RecordLine[]): string {
  const blocks = steps.map(({ changes, statements }) => {
    const description = describeStep(changes).replace(/[^\S ]+/g, ' ');
    const sql = statements.length > 0 ? `${scriptOf(statements)}\n` : '';
    return `-- ${description}\n${changes.map(directiveFor).join('')}${sql}`;
  });
  return [...blocks, records.map((line) => directive('record', line)).join('')].filter(Boolean).join('\n');
}

function directiveFor(change: Change): string {
  if (change.kind === 'dropConstraint' && change.constraint.kind === 'foreignKey') {
    return directive('drops', [change.table, change.constraint.name]);
  }
  if (change.kind !== 'convertColumn' && change.kind !== 'redeclareColumn') {
    return '';
  }
  const word = change.kind === 'convertColumn' ? 'convert' : 'redeclare';
  return directive(word, [change.table, change.column, formatValueType(change.from), formatValueType(change.to)]);
}

function directive(word: string, argument: unknown): string {
  return `-- mirrorm:${word} ${JSON.stringify(argument)}\n`;
}
