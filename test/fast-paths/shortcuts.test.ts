import fc from 'fast-check';
import { connect, contains, everyRow, gt, like, sql } from 'mirrorm';
import { expect, onTestFinished, test } from 'vitest';
import { entity } from '../support/entity.js';

const digits = (maxLength: number) => fc.string({ unit: fc.constantFrom('0', '0', '1', '5', '9'), maxLength });

/** Text that reads as a decimal, in mirrorm's spelling or in another. */
const decimalText = (maxScale: number) =>
  fc
    .tuple(fc.constantFrom('', '', '-', '-', '+'), digits(22), digits(maxScale), fc.constantFrom('.', '.', '.', 'e0'))
    .map(([sign, whole, fraction, mark]) => `${sign}${whole || '0'}${mark === '.' ? `.${fraction}` : mark}`);

/** The number in thousandths, so that bigint arithmetic gives the expected answers. */
function units(text: string) {
  const [whole, fraction = ''] = text.replace('e0', '').split('.');
  return BigInt(whole + fraction.padEnd(3, '0'));
}

test.each([0, 2, undefined])('decimals of scale %s sort, compare and sum as their numbers do', async (scale) => {
  const Row = entity('row', { value: { type: 'decimal', scale, index: true } });
  const db = await connect(':memory:', { entities: [Row] });
  onTestFinished(() => db.close());
  const texts = fc.array(decimalText(scale ?? 3), { minLength: 1, maxLength: 8 });
  const agrees = fc.asyncProperty(texts, texts, fc.boolean(), async (own, foreign, hasForeign) => {
    await db.deleteMany(Row, everyRow);
    await db.insertMany(
      Row,
      own.map((value) => ({ value })),
    );
    const all = hasForeign ? [...own, foreign[0]!] : own;
    if (hasForeign) {
      await sql`insert into "row" (value) values (${foreign[0]})`.execute(db.kysely());
    }
    const sorted = all.map(units).sort((a, b) => Number(a - b));
    const rows = await db.findAll(Row, { orderBy: { value: 'asc' } });
    expect(rows.map(({ value }) => units(value))).toEqual(sorted);
    const bound = foreign[0]!;
    expect(await db.count(Row, { value: gt(bound) })).toBe(sorted.filter((each) => each > units(bound)).length);
    expect(await db.count(Row, { value: bound })).toBe(sorted.filter((each) => each === units(bound)).length);
    const totals: object = await db.aggregate(Row, { sum: 'value', min: 'value', max: 'value' } as never);
    const [sum, min, max] = ['sum', 'min', 'max'].map((name) => units(Reflect.get(totals, name).value));
    expect([sum, min, max]).toEqual([sorted.reduce((a, b) => a + b), sorted[0], sorted.at(-1)]);
  });
  await fc.assert(agrees, { seed: 5, numRuns: 150 });
});

test.each([8, 10, 11, 30])(
  'a sum is exact at a precision of %i, also over values that exceed it',
  async (precision) => {
    const Row = entity('row', { value: { type: 'decimal', precision, scale: 2 } });
    const db = await connect(':memory:', { entities: [Row] });
    onTestFinished(() => db.close());
    const texts: string[] = [];
    for (let length = 1; length < 24; length++) {
      texts.push(`${'9'.repeat(length)}.99`, `-${'8'.repeat(length)}.07`);
      await sql`insert into "row" (value) values (${texts.at(-2)}), (${texts.at(-1)})`.execute(db.kysely());
      const total: object = await db.aggregate(Row, { sum: 'value' } as never);
      expect(units(Reflect.get(total, 'sum').value)).toBe(texts.map(units).reduce((a, b) => a + b));
    }
  },
);

test.each(['', 'integer', 'real', 'text'])('booleans in a column of type "%s" are compared as read', async (type) => {
  const Row = entity('row', { flag: { type: 'boolean', nullable: true } });
  const onConnect = (handle: unknown) =>
    void (handle as { exec(sql: string): void }).exec(`
      create table "row" (id integer primary key, flag ${type});
      insert into "row" (flag) values (1), (0), (0), ('1'), ('0'), ('t'), ('TRUE'), ('false'), (null)`);
  const db = await connect(':memory:', { entities: [Row], onConnect, migrate: 'off' });
  onTestFinished(() => db.close());
  const rows = await db.findAll(Row);
  expect(rows.map(({ flag }) => flag)).toEqual([true, false, false, true, false, true, true, false, null]);
  for (const flag of [true, false]) {
    expect(await db.findAll(Row, { where: { flag } })).toEqual(rows.filter((row) => row.flag === flag));
  }
});

const FORMATS = ['iso', 'sql', 'sqlms', 'sqlmstz', 'sqlus', 'django'] as const;
const FRACTIONS = ['', '.000', '.000000', '.5', '.500', '.500000', '.500900'];

test.each(FORMATS)('dates of format %s are compared as stored, until another spelling arrives', async (format) => {
  const Row = entity('row', { at: { type: 'datetime', format, index: true } });
  const statements: string[] = [];
  const db = await connect(':memory:', { entities: [Row], log: (event) => statements.push(event.sql) });
  onTestFinished(() => db.close());
  const [whole, half] = [new Date('2020-01-02T03:04:05Z'), new Date('2020-01-02T03:04:05.5Z')];
  await db.insertMany(Row, [{ at: whole }, { at: half }]);
  expect([await db.count(Row, { at: gt(whole) }), statements.at(-1)]).toEqual([
    1,
    expect.not.stringMatching('mirrorm'),
  ]);
  for (const fraction of FRACTIONS) {
    for (const time of [` 03:04:05${fraction}`, `T03:04:05${fraction}Z`, ` 03:04:05${fraction} +00:00`]) {
      await sql`insert into "row" (id, at) values (3, ${`2020-01-02${time}`})`.execute(db.kysely());
      const counts = [await db.count(Row, { at: whole }), await db.count(Row, { at: half })];
      expect(counts, time).toEqual(fraction.includes('5') ? [1, 2] : [2, 1]);
      await db.delete(Row, 3);
    }
  }
});

test.each([false, true])('ignoring case finds what folding finds (case_sensitive_like %s)', async (isSensitive) => {
  const Row = entity('row', { text: 'text' });
  const onConnect = (handle: unknown) =>
    void (handle as { exec(sql: string): void }).exec(`pragma case_sensitive_like = ${isSensitive}`);
  const db = await connect(':memory:', { entities: [Row], onConnect });
  onTestFinished(() => db.close());
  const unit = fc.constantFrom(...'aAkK\u212aiI\u0130\u0307éÉσςΣ%_\\*[\n😀');
  const texts = fc.sample(fc.string({ unit, maxLength: 4 }), { seed: 6, numRuns: 400 });
  await db.insertMany(
    Row,
    texts.map((text) => ({ text })),
  );
  const fold = (text: string) => text.toLowerCase().replaceAll('ς', 'σ');
  const agrees = fc.asyncProperty(fc.string({ unit, maxLength: 2 }), async (part) => {
    const holders = texts.map(fold).filter((text) => text.includes(fold(part)));
    expect(await db.count(Row, { text: contains(part, { ignoreCase: true }) })).toBe(holders.length);
    const ending = holders.filter(
      (text) => text.endsWith(fold(part)) && [...text].length === [...fold(part)].length + 1,
    );
    const pattern = `_${part.replace(/[\\%_]/g, '\\$&')}`;
    expect(await db.count(Row, { text: like(pattern, { ignoreCase: true }) })).toBe(ending.length);
  });
  await fc.assert(agrees, { seed: 7, numRuns: 150 });
});
