import { and, at, between, contains, defineEntity, gt, includes, includesAny, lt, ne, not, oneOf, skip } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Doc = entity('doc', { name: 'text', data: { type: 'json', nullable: true } });
const HOSTILE = `"'}, $.a\\ --`;

eachEngine((engine) => {
  async function withDocs(docs: Record<string, unknown>) {
    const store = await engine.store();
    const db = await store.connect([Doc]);
    await db.insertMany(
      Doc,
      Object.entries(docs).map(([name, data]) => ({ name, data })),
    );
    const check = async (cases: [unknown, string][]) => {
      for (const [position, [data, expected]] of cases.entries()) {
        const found = await db.findAll(Doc, { where: { data }, orderBy: { id: 'asc' } });
        expect(found.map((doc) => doc.name).join(' '), `case ${position}`).toBe(expected);
      }
    };
    return { store, db, check };
  }

  test('at tests the value at a path, and never takes one type for another', async () => {
    const { check } = await withDocs({
      one: { a: { b: 1 } },
      ten: { a: { b: 10 } },
      text: { a: { b: '1' } },
      yes: { a: { b: true } },
      nil: { a: { b: null } },
      list: { a: [{ b: 'Éa', c: 2 }, 5] },
      keyed: { a: { 1: 5 }, [HOSTILE]: 1, NULL: 2 },
      none: null,
    });
    await check([
      [at('a.b', 1), 'one'],
      [at('a.b', '1'), 'text'],
      [at('a.b', true), 'yes'],
      [at('a.b', null), 'nil list keyed none'],
      [at('a.b', ne(1)), 'ten text yes nil list keyed none'],
      [at('a.b', gt(2)), 'ten'],
      [at('a.b', lt('2')), 'text'],
      [not(at('a.b', between(0, 5))), 'ten text yes nil list keyed none'],
      [at('a.b', oneOf([10, '1', true])), 'ten text yes'],
      [at('a.b', contains('1')), 'text'],
      [at('a.0.b', contains('éA', { ignoreCase: true })), 'list'],
      [at('a.0', { c: 2, b: 'Éa' }), 'list'],
      [at('a.0', { c: 2 }), ''],
      [at('a.1', 5), 'list keyed'],
      [at(['a', -1], 5), 'list'],
      [at('a', and(at('b', gt(0)), at('b', lt(5)))), 'one'],
      [at([HOSTILE], 1), 'keyed'],
      [at('NULL', 2), 'keyed'],
      [at('a.constructor', ne(null)), ''],
      [at('a.length', 2), ''],
    ]);
  });

  test('includes and includesAny compare whole items', async () => {
    const { check } = await withDocs({
      ab: ['a', 'b', 'a'],
      mixed: [1, true, null, HOSTILE],
      nested: [['a'], { x: 1, y: 2 }],
      object: { a: 'a', tags: ['b'] },
      text: 'a',
      empty: [],
      none: null,
    });
    await check([
      [includes('a'), 'ab'],
      [includes('b', 'a', 'b'), 'ab'],
      [includes('a', 1), ''],
      [includesAny('a', 1), 'ab mixed'],
      [includesAny('1', 'true', 'null'), ''],
      [includes(null, true, HOSTILE), 'mixed'],
      [includes(['a'], { y: 2, x: 1 }), 'nested'],
      [includesAny({ x: 1 }, []), ''],
      [not(includes('a')), 'mixed nested object text empty none'],
      [at('tags', includes('b')), 'object'],
      [includes(skip, 'b'), 'ab'],
      [includes(), 'ab mixed nested object text empty none'],
      [includesAny(), ''],
    ]);
  });

  test('paths and items are bound, so that they share one statement', async () => {
    const { store, db } = await withDocs({});
    const statements = await store.statementsOf(async () => {
      await db.count(Doc, { data: and(at('a', 1), includes('a')) });
      await db.count(Doc, { data: and(at([HOSTILE, 3], 'x'), includes(1, 2, 3)) });
    });
    expect(statements).toEqual([statements[0], statements[0]]);
  });

  test('a value at a path is written as its class declares it', async () => {
    const Visit = defineEntity(class Visit {}, { table: false, columns: { at: 'datetime', serial: 'bigint' } });
    const Log = entity('log', { visits: { type: 'json', of: () => Visit, list: true } });
    const db = await engine.open([Log]);
    const visit = (time: number) => ({ at: new Date(time), serial: 9n });
    await db.insertMany(Log, [{ visits: [visit(1000)] }, { visits: [visit(2000), visit(1000)] }]);
    expect(await db.count(Log, { visits: at('0.at', gt(new Date(1500))) })).toBe(1);
    expect(await db.count(Log, { visits: at('0.serial', 9n) })).toBe(2);
    expect(await db.count(Log, { visits: includes(visit(2000)) })).toBe(1);
    await fails(db.count(Log, { visits: at('0.serial', gt(10n)) }), 'QueryError', /sorts otherwise/);
  });

  test('what cannot be tested is refused', async () => {
    const { db } = await withDocs({ a: [] });
    const cases: [object, RegExp][] = [
      [{ name: at('a', 1) }, /at needs a json column/],
      [{ name: includes('a') }, /need a JSON list.*contains/],
      [{ data: at('a', undefined) }, /data\.a is undefined/],
      [{ data: includes(undefined) }, /is undefined/],
      [{ data: at('a', gt(true)) }, /strings or of numbers/],
      [{ data: at('a', new Date()) }, /a Date/],
      ...['', 'a..b', 'a\0', 'a.'.repeat(1e6), [], [1.5], 5].map((path): [object, RegExp] => [
        { data: at(path as never, 1) },
        /the path into data/,
      ]),
      [{ data: includes() }, /filter is empty/],
      [{ data: at('a', skip) }, /filter is empty/],
    ];
    for (const [where, message] of cases) {
      await fails(db.deleteMany(Doc, where), 'QueryError', message);
    }
  });
});
