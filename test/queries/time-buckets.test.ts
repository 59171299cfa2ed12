import { gt, sql, truncate } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Visit = entity('visit', { at: { type: 'datetime', nullable: true }, on: { type: 'date', nullable: true } });

type Unit = Parameters<typeof truncate>[1];

/** A zone, a unit, instants, and the start of each bucket with its count. */
// biome-ignore format: one case to a line
const CASES: [string | undefined, Unit, string[], string[]][] = [
  [undefined, 'day', ['1969-12-31T23:59:59.999', '1970-01-01T00:00'], ['1969-12-31T00:00 1', '1970-01-01T00:00 1']],
  [undefined, 'hour', ['1969-12-31T23:59:59.999', '9999-12-31T23:59:59.999'], ['1969-12-31T23:00 1', '9999-12-31T23:00 1']],
  ['UTC', 'week', ['0001-01-03T00:00', '2026-01-04T23:59', '2026-01-05T00:00'], ['0001-01-01T00:00 1', '2025-12-29T00:00 1', '2026-01-05T00:00 1']],
  ['America/New_York', 'year', ['2026-01-01T04:59', '2026-07-01T00:00'], ['2025-01-01T05:00 1', '2026-01-01T05:00 1']],
  // Days of 23 and of 25 hours, and a month that starts in summer time and ends outside it.
  ['Europe/Oslo', 'day', ['2026-03-28T23:00', '2026-03-29T21:59', '2026-03-29T22:00'], ['2026-03-28T23:00 2', '2026-03-29T22:00 1']],
  ['Europe/Oslo', 'day', ['2026-10-24T22:00', '2026-10-25T22:59', '2026-10-25T23:00'], ['2026-10-24T22:00 2', '2026-10-25T23:00 1']],
  ['Europe/Oslo', 'month', ['2026-09-30T22:00', '2026-10-31T22:59', '2026-10-31T23:00'], ['2026-09-30T22:00 2', '2026-10-31T23:00 1']],
  // The clocks show 02:30 twice.
  ['Europe/Oslo', 'hour', ['2026-10-25T00:30', '2026-10-25T01:30'], ['2026-10-25T00:00 1', '2026-10-25T01:00 1']],
  ['Asia/Kathmandu', 'hour', ['2026-01-01T00:14', '2026-01-01T00:15'], ['2025-12-31T23:15 1', '2026-01-01T00:15 1']],
  // The clocks skip midnight, show it twice, and go back just as they reach it.
  ['America/Sao_Paulo', 'day', ['2017-10-15T02:59', '2017-10-15T03:00'], ['2017-10-14T03:00 1', '2017-10-15T03:00 1']],
  ['America/Havana', 'day', ['2019-11-03T04:30', '2019-11-03T05:30'], ['2019-11-03T04:00 2']],
  ['America/Sao_Paulo', 'day', ['2018-02-18T02:30', '2018-02-18T03:00'], ['2018-02-17T02:00 1', '2018-02-18T03:00 1']],
  // The zone left out December 30.
  ['Pacific/Apia', 'day', ['2011-12-30T09:59', '2011-12-30T10:00'], ['2011-12-29T10:00 1', '2011-12-30T10:00 1']],
];

eachEngine((engine) => {
  test("buckets follow the zone's clocks, through every kind of change", async () => {
    const db = await engine.open([Visit]);
    for (const [timeZone, unit, instants, expected] of CASES) {
      await db.insertMany(
        Visit,
        instants.map((text) => ({ at: new Date(`${text}Z`) })),
      );
      const groups = await db.aggregate(Visit, { groupBy: { start: truncate('at', unit, { timeZone }) }, count: true });
      const found = groups.map(({ start, count }) => `${start.toISOString().replace(':00.000Z', '')} ${count}`);
      expect(found, `${timeZone} ${unit}`).toEqual(expected);
      await db.deleteMany(Visit, { on: null });
    }
  });

  test('a date gives a date, NULL is a group, and zones share a statement', async () => {
    const store = await engine.store();
    const db = await store.connect([Visit]);
    await db.insertMany(Visit, [{ on: '2026-02-28', at: new Date(0) }, { on: '2026-02-01' }, { on: '2026-03-01' }, {}]);
    const groupBy = { month: truncate('on', 'month') };
    expect(await db.aggregate(Visit, { groupBy, count: true, orderBy: { month: 'desc nulls last' } })).toEqual([
      { month: '2026-03-01', count: 1 },
      { month: '2026-02-01', count: 2 },
      { month: null, count: 1 },
    ]);
    expect(await db.aggregate(Visit, { groupBy, countDistinct: 'on', having: { count: gt(1) } })).toEqual([
      { month: '2026-02-01', countDistinct: { on: 2 } },
    ]);
    const firstDay = async (timeZone: string) =>
      (
        await db.aggregate(Visit, { groupBy: { day: truncate('at', 'day', { timeZone }) }, limit: 1 })
      )[0]!.day.getTime();
    const statements = await store.statementsOf(async () => {
      expect([await firstDay('UTC'), await firstDay('Asia/Tokyo')]).toEqual([0, -9 * 3_600_000]);
    });
    expect(statements).toEqual([statements[0], statements[0]]);
  });

  test("an existing column without a zone is read as UTC, whatever the session's zone", async () => {
    const store = await engine.store();
    await store.exec(`create table visit (id integer primary key, at timestamp, "on" date);
      insert into visit (id, at) values (1, '2026-06-01 21:59:59.999999'), (2, '2026-06-01 22:00:00')`);
    const db = await store.connect([Visit], { migrate: 'off' });
    const groups = await db.transaction(async () => {
      if (engine.name === 'postgres') {
        await sql`set local time zone 'Asia/Tokyo'`.execute(db.kysely());
      }
      return db.aggregate(Visit, { groupBy: { day: truncate('at', 'day', { timeZone: 'Europe/Oslo' }) } });
    });
    expect(groups).toEqual([{ day: new Date('2026-05-31T22:00Z') }, { day: new Date('2026-06-01T22:00Z') }]);
  });

  test('a unit, zone or column that does not fit is refused', async () => {
    const db = await engine.open([Visit]);
    const cases: [unknown, RegExp][] = [
      [truncate('at', 'day'), /names for them/],
      [{ day: truncate('id', 'day') }, /needs a datetime or a date/],
      [{ day: truncate('at', 'days' as never) }, /unit of truncate/],
      [{ day: truncate('on', 'hour') }, /no hour and no time zone/],
      [{ day: truncate('at', 'day', { timezone: 'UTC' } as never) }, /"timezone" is not a known option/],
      ...['Europe/Olso', 'US/Pacific-New', '+01:00', 'CET', "a/b'", '', null].map((timeZone): [unknown, RegExp] => [
        { day: truncate('at', 'day', { timeZone } as never) },
        /timeZone must be/,
      ]),
      [['at', { at: truncate('at', 'day') }], /name at in groupBy is taken/],
    ];
    for (const [groupBy, message] of cases) {
      await fails(db.aggregate(Visit, { groupBy } as never), 'QueryError', message);
    }
  });
});
