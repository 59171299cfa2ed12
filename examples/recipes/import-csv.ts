import { readFileSync } from 'node:fs';
import { parse as parseCsv } from 'csv-parse/sync';
import { type Class, parse } from 'mirrorm';

function decode(bytes: Buffer): string {
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) {
      return text;
    }
  } catch {}
  throw new Error('The file is not UTF-8, nor UTF-16 with a byte-order mark. Save it as "CSV UTF-8".');
}

/** Reads a CSV file with a header into validated instances, ready for `db.insertMany`. */
export function readCsv<T extends object>(entity: Class<T>, path: string): T[] {
  // Excel may name its separator in a first line. The header shows it just as well.
  const text = decode(readFileSync(path)).replace(/^sep=.(?=[\r\n])/i, '');
  if (text.trim() === '') {
    throw new Error('The file is empty, without even a header.');
  }
  const delimiter = /[,;\t|]/.exec(text.replace(/"[^"]*"/g, ''))?.[0] ?? ',';
  const columns = (names: string[]): (string | false)[] => {
    const twice = names.find((name, position) => name.trim() && names.indexOf(name) < position);
    if (twice) {
      throw new Error(`The header has "${twice}" twice.`);
    }
    return names.map((name) => name.trim() || false);
  };
  const records = parseCsv<{ record: object; info: { lines: number } }>(text, {
    columns,
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    trim: true,
    info: true,
    skip_empty_lines: true,
    skip_records_with_empty_values: true,
  });
  return records.map(({ record, info }) => {
    try {
      return parse(entity, record, { coerce: true, unknown: 'reject' });
    } catch (cause) {
      throw new Error(`Line ${info.lines}: ${(cause as Error).message}`, { cause });
    }
  });
}
