import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import type { Table } from '../../engine/schema/tables.js';
import { tokenize } from '../../engine/sql-text.js';
import type { Comparison } from '../compare.js';
import { fileText, partText } from './file-text.js';

/** A first file that makes the schema that exists already, with its notices; `undefined` if there are no tables. */
export async function draftBaseline(
  catalog: Catalog,
  connection: Connection,
  found: Comparison,
): Promise<{ text: string; notices: string[] } | undefined> {
  const tables = tellingTables(found);
  if (tables.length === 0) {
    return undefined;
  }
  const { statements, leftOut, warnings } = await catalog.baseline(connection);
  const notices = [...leftOut.map((thing) => `the baseline leaves out ${thing}.`), ...warnings];
  const records = [...found.recorded].filter(([table]) => found.live.some(({ name }) => name === table));
  const blocks = [
    notices.map((notice) => `-- ${notice.replace(/[^\S ]+/g, ' ')}\n`).join(''),
    ...statements.map((statement) => `${withoutDirectives(statement, catalog)};\n`),
    partText([], records),
  ];
  return { text: fileText(tables, blocks.filter(Boolean).join('\n'), ''), notices };
}

/**
 * The tables by which a database shows that it has the baseline already. Those that mirrorm knows are enough, since
 * one database may have a hand-made table that another lacks.
 */
function tellingTables({ live, recorded, pairs }: Comparison): Table[] {
  const tables = live.filter((table) => !table.virtual);
  const known = tables.filter((table) => recorded.has(table.name) || pairs.some((pair) => pair.live === table));
  return known.length > 0 ? known : tables;
}

/** A comment in stored SQL must not be taken for one of the file's own `-- mirrorm:` lines. */
function withoutDirectives(statement: string, { bracketsQuote }: Catalog): string {
  const starts = [...tokenize(statement, bracketsQuote)]
    .filter(({ kind, text }) => kind === 'comment' && /^--\s*mirrorm:/i.test(text))
    .map(({ start }) => start);
  return starts.reduceRight((sql, start) => `${sql.slice(0, start)}-- ${sql.slice(start)}`, statement);
}
