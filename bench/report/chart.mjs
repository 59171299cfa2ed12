// One panel for each engine. Bars start at 1x on a logarithmic scale, so a win and a loss of one size look alike.
import { figure, labelOf, speedOver } from './cells.mjs';

const SERIES = [
  { role: 'baseline', color: '#0969da', legend: 'over hand-written code' },
  { role: 'library', color: '#bf8700', legend: 'over the fastest other library' },
];
const LABELS_WIDTH = 310;
const PANEL_WIDTH = 310;
const TOP = 76;
const ROW_HEIGHT = 28;
const BAR_HEIGHT = 11;
/** The bar of a ratio beyond this, or beyond its inverse, is cut short. Its label is exact. */
const LARGEST_RATIO = 32;
const LONGEST_BAR = 110;

const text = (x, y, content, attributes = '') => `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${content}</text>`;

function rectangle(x, y, width, height, color) {
  return `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${color}"/>`;
}

function bar(axis, y, ratio, color) {
  const share = Math.min(1, Math.abs(Math.log(ratio)) / Math.log(LARGEST_RATIO));
  const length = share * LONGEST_BAR;
  const label = `${figure(ratio)}x`;
  const baseline = y + BAR_HEIGHT - 2;
  if (ratio >= 1) {
    return rectangle(axis, y, length, BAR_HEIGHT, color) + text(axis + length + 4, baseline, label, 'font-size="10"');
  }
  const start = axis - length;
  return (
    rectangle(start, y, length, BAR_HEIGHT, color) +
    text(start - 4, baseline, label, 'font-size="10" text-anchor="end"')
  );
}

function panel({ title, contenders, rows }, position, labels) {
  const axis = LABELS_WIDTH + (position + 0.5) * PANEL_WIDTH;
  const bars = rows.flatMap((row) =>
    SERIES.map(({ role, color }, series) => {
      const y = TOP + labels.indexOf(labelOf(row)) * ROW_HEIGHT + 3 + series * BAR_HEIGHT;
      return bar(axis, y, speedOver(role, contenders, row).median, color);
    }),
  );
  return [
    text(axis, TOP - 8, title, 'font-weight="bold" text-anchor="middle"'),
    ...bars,
    rectangle(axis - 0.5, TOP, 1, rows.length * ROW_HEIGHT, '#1f2328'),
  ];
}

function labelledStripe(label, line, width) {
  const y = TOP + line * ROW_HEIGHT;
  return rectangle(0, y, width, ROW_HEIGHT, line % 2 ? '#fff' : '#f6f8fa') + text(10, y + 18, label);
}

function legendEntry({ color, legend }, position) {
  const x = 10 + position * 190;
  return rectangle(x, 34, BAR_HEIGHT, BAR_HEIGHT, color) + text(x + 16, 44, legend);
}

/** An SVG image of the comparisons. The first must have every row that the others have. */
export function chart(comparisons) {
  const labels = comparisons[0].rows.map(labelOf);
  const width = LABELS_WIDTH + comparisons.length * PANEL_WIDTH;
  const height = TOP + labels.length * ROW_HEIGHT + 10;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" font-family="sans-serif" font-size="12" fill="#1f2328">`,
    '<title>The speed of mirrorm over hand-written code and other libraries</title>',
    rectangle(0, 0, width, height, '#fff'),
    text(10, 22, "mirrorm's speed, on a logarithmic scale. It is faster where a bar points right.", 'font-size="14"'),
    ...SERIES.map(legendEntry),
    ...labels.map((label, line) => labelledStripe(label, line, width)),
    ...comparisons.flatMap((comparison, position) => panel(comparison, position, labels)),
    '</svg>\n',
  ].join('\n');
}
