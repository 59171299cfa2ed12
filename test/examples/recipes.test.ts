import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readCsv } from '../../examples/recipes/import-csv.js';
import { start } from '../../examples/recipes/injection.js';
import { loadSettings } from '../../examples/recipes/settings.js';
import { eachEngine, fails, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { writeFiles } from '../support/processes.js';

const Product = entity('product', {
  name: 'text',
  unitPrice: 'decimal',
  inStock: 'boolean',
  since: { type: 'date', nullable: true },
});
const CSV = 'name,unitPrice,inStock,since\n"Größe; 1, ""big""",9.50,true,2026-04-03\nPlain,1,false,\n';
const ROWS = [
  { name: 'Größe; 1, "big"', unitPrice: '9.50', inStock: true, since: '2026-04-03' },
  { name: 'Plain', unitPrice: '1', inStock: false, since: null },
];
const separatedBy = (sign: string) => CSV.replace(/,(?! )/g, sign);

function read(content: string | Buffer) {
  const folder = scratchFolder();
  writeFiles(folder, { 'products.csv': content });
  return readCsv(Product, join(folder, 'products.csv'));
}

test.each(
  Object.entries({
    plain: CSV,
    'BOM and CRLF': `\ufeff${CSV.replaceAll('\n', '\r\n')}`,
    semicolons: separatedBy(';'),
    'a sep line': `sep=;\r\n${separatedBy(';')}`,
    'UTF-16 with tabs': Buffer.from(`\ufeff${separatedBy('\t')}`, 'utf16le'),
    'UTF-16 big-endian': Buffer.from(`\ufeff${CSV}`, 'utf16le').swap16(),
    'another header case': CSV.replace(/^.*/, 'NAME, Unit Price,in_stock,Since').replace('true', 'TRUE'),
    'empty rows': `\n,,,\n${CSV.replace('\nPlain', '\n\n,,,\nPlain')},,,\n \n`,
    'an empty last column': CSV.replaceAll('\n', ',\n'),
  }),
)('a CSV file with %s gives the same rows', (_, content) => {
  expect(read(content)).toEqual(ROWS);
});

test.each([
  [Buffer.from(CSV, 'latin1'), /Save it as "CSV UTF-8"/],
  [Buffer.from(CSV.replace('öß', ''), 'utf16le'), /byte-order mark/],
  [separatedBy(';').replace('9.50', '9,50'), /Line 2: .*unitPrice has a comma/],
  [CSV.replace('2026-04-03', '03/04/2026'), /Line 2: .*since could be day first/],
  [CSV.replace('since', 'sinse'), /sinse is not a field/],
  ['', /file is empty/],
  [CSV.replace('since', 'name'), /"name" twice/],
  [CSV.replace('Plain,1', 'Plain'), /line 3/i],
])('an ambiguous CSV file gets a message that names the cause (%#)', async (content, message) => {
  await fails(() => read(content), 'Error', message);
});

test('settings come typed from the environment, with defaults', async () => {
  expect(loadSettings({ PATH: '/bin', VERBOSE: 'yes', DATABASE_POOL: '4' })).toEqual({
    port: 3000,
    verbose: true,
    database: { url: 'app.db', pool: 4 },
  });
  expect(loadSettings(process.env).database.url).toBe(process.env.DATABASE_URL ?? 'app.db');
  await fails(() => loadSettings({ PORT: '70000' }), 'ValidationError', 'port must be at most 65535');
});

eachEngine((engine) => {
  test('CSV rows are ready to insert', async () => {
    expect(await (await engine.open([Product])).insertMany(Product, read(CSV))).toMatchObject(ROWS);
  });

  test('tsyringe injects the Database through the shared reflect-metadata', async () => {
    const notes = await start((await engine.store()).url);
    expect(await notes.add('hello')).toEqual({ id: 1, text: 'hello' });
    await notes.db.close();
  });
});
