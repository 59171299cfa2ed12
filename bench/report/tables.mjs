import { summarize } from '../measure/statistics.mjs';
import { figure, labelOf, speedOver } from './cells.mjs';

function markdownTable(head, rows) {
  const alignments = head.map((_, position) => (position === 0 ? '---' : '--:'));
  return [head, alignments, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function ratioCell(ratio) {
  return ratio ? `**${figure(ratio.median)}x** ±${Math.round(ratio.spread * 100)}%` : '';
}

export function comparisonTable({ contenders, rows }) {
  const head = ['Work', 'Over hand-written', 'Over the fastest library', ...contenders.map(({ label }) => label)];
  const body = rows.map((row) => [
    labelOf(row),
    ratioCell(speedOver('baseline', contenders, row)),
    ratioCell(speedOver('library', contenders, row)),
    ...row.samples.map((times) => figure(summarize(times).median)),
  ]);
  return markdownTable(head, body);
}

export function growthTables({ costs, mirrormConnectMs, typeormConnectMs, typeCheckMs }) {
  const head = [
    'For each row, on SQLite',
    '`findAll`, µs',
    '`findAll`, peak bytes',
    '`stream`, µs',
    '`insertMany`, µs',
  ];
  const body = costs.map(({ size, findAll, findAllBytes, stream, insertMany }) => [
    `${figure(size)} rows`,
    ...[findAll, findAllBytes, stream, insertMany].map(figure),
  ]);
  return [
    markdownTable(head, body),
    '',
    `With 100 unchanged entities, \`connect\` takes ${figure(mirrormConnectMs)} ms on SQLite, and TypeORM with \`synchronize\` takes ${figure(typeormConnectMs)} ms.`,
    `Type-checking 100 related entities, with nested reads and writes of each, takes ${figure(typeCheckMs)} ms.`,
  ].join('\n');
}
