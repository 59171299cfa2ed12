import { summarize } from './compare.mjs';
import { WORK } from './work.mjs';

export const figure = (value) =>
  value >= 100 ? Math.round(value).toLocaleString('en') : value.toPrecision(value >= 1 ? 3 : 2);
export const withSpread = ({ median, spread }) => `${figure(median)} ±${Math.round(spread * 50)}%`;

export function markdownTable(head, rows) {
  return [head, head.map((_, position) => (position === 0 ? '---' : '--:')), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

export function comparisonTable(contenders, results) {
  const rows = Object.entries(results).map(([name, summaries]) => {
    // Rounds are paired, since the speed of a shared machine drifts from one to the next.
    const against = ({ samples }) => summarize(samples.map((time, round) => time / summaries[0].samples[round])).median;
    const ratio = (keep) =>
      `${Math.min(...summaries.filter((_, at) => keep(contenders[at])).map(against)).toFixed(2)}x`;
    return [
      WORK[name].label,
      ...summaries.map(withSpread),
      ratio(({ role }) => role === 'peer'),
      ratio(({ label }) => label === 'Driver, objects'),
    ];
  });
  return markdownTable(
    ['Work', ...contenders.map(({ label }) => label), 'Against the fastest peer', 'Against the driver'],
    rows,
  );
}

/** A bar chart of a table that `comparisonTable` wrote: each contender's speed as a share of the fastest. */
export function chart(table) {
  const [head, , ...rows] = table.split('\n').map((line) => line.slice(2, -2).split(' | '));
  const labels = head.slice(1, -2);
  const [panelWidth, barHeight, left] = [440, 17, 115];
  const panelHeight = labels.length * barHeight + 40;
  const panels = rows.flatMap(([work, ...cells], at) => {
    const [x, y] = [(at % 2) * panelWidth + 10, Math.floor(at / 2) * panelHeight + 52];
    const times = labels.map((_, position) => Number.parseFloat(cells[position].replaceAll(',', '')));
    const bars = times.map((time, position) => {
      const [top, width] = [y + 8 + position * barHeight, (240 * Math.min(...times)) / time];
      const fill = position === 0 ? '#0969da' : labels[position].startsWith('Driver') ? '#57606a' : '#afb8c1';
      return (
        `<text x="${x + left - 6}" y="${top + 11}" text-anchor="end">${labels[position]}</text>` +
        `<rect x="${x + left}" y="${top}" width="${width.toFixed(1)}" height="${barHeight - 4}" fill="${fill}"/>` +
        `<text x="${(x + left + width + 5).toFixed(1)}" y="${top + 11}">${figure(time)} µs</text>`
      );
    });
    return [`<text x="${x + left}" y="${y}" font-weight="bold">${work}</text>`, ...bars];
  });
  const [width, height] = [panelWidth * 2, Math.ceil(rows.length / 2) * panelHeight + 36];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" font-family="sans-serif" font-size="12" fill="#1f2328">`,
    '<title>Speed of mirrorm and other libraries on SQLite in memory</title>',
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    '<text x="10" y="22" font-size="14">Speed on SQLite in memory. A longer bar is faster; the label is the median time.</text>',
    ...panels,
    '</svg>\n',
  ].join('\n');
}
