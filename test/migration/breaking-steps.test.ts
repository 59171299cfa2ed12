import { expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { entity } from '../support/entity.js';

const BEFORE = {
  name: 'text',
  note: { type: 'text', nullable: true, length: 9 },
  email: { type: 'text', unique: true },
  state: { type: 'text', enum: ['a', 'b'] },
  price: { type: 'decimal', precision: 5, scale: 2 },
  level: { type: 'integer', default: 1 },
};

/** The columns that change, `undefined` for one that goes, and the reason that a step must give. */
const CHANGES: [object, RegExp | undefined][] = [
  [{ more: { type: 'text', nullable: true } }, undefined],
  [{ more: { type: 'text', default: 'x' } }, undefined],
  [{ name: { type: 'text', index: true } }, undefined],
  [{ name: { type: 'text', unique: true } }, undefined],
  [{ note: { type: 'text', nullable: true, length: 20 } }, undefined],
  [{ price: { type: 'decimal', precision: 9, scale: 3 } }, undefined],
  [{ level: { type: 'integer', default: 2 } }, undefined],
  [{ level: undefined, more: { type: 'text', nullable: true } }, undefined],
  [{ more: 'text' }, /may insert rows without a value for item\.more/],
  [{ name: undefined }, /cannot read rows in which item\.name is NULL/],
  [{ note: { type: 'text', length: 9 } }, /may insert rows without a value for item\.note/],
  [{ name: undefined, title: { type: 'text', renamedFrom: 'name' } }, /uses the column item\.name/],
  [{ name: 'integer' }, /reads and writes item\.name as text/],
  [{ note: { type: 'text', nullable: true, length: 3 } }, /reads and writes item\.note as text\(9\)/],
  [{ price: { type: 'decimal', precision: 5, scale: 1 } }, /reads and writes item\.price/],
  [{ email: 'text' }, /relies on item\.email being unique/],
  [{ state: { type: 'text', enum: ['a', 'b', 'c'] } }, /cannot read rows that hold a new value of item\.state/],
  [{ state: { type: 'text', enum: ['a'] } }, /may write values of item\.state that are no longer allowed/],
];

const release = (changes: object, table = 'item', more = {}) =>
  entity(
    table,
    Object.fromEntries(Object.entries({ ...BEFORE, ...changes }).filter(([, column]) => column)) as never,
    more,
  );

eachEngine((engine) => {
  test('a step says why it breaks the release before, exactly where it does', async () => {
    const store = await engine.store();
    await store.connect([release({})]);
    const reasons = async (entities: ReturnType<typeof release>[], drop?: string[]) => {
      await using db = await store.connect(entities, { migrate: 'off' });
      const { steps, blockers } = await db.planMigration({ drop });
      expect([steps.length > 0, blockers]).toEqual([true, []]);
      return steps.flatMap((step) => step.breaksEarlierRelease ?? []);
    };
    for (const [changes, reason] of CHANGES) {
      expect(await reasons([release(changes)]), JSON.stringify(changes)).toEqual(
        reason ? [expect.stringMatching(reason)] : [],
      );
    }
    expect(await reasons([release({}), entity('other', { name: 'text' })])).toEqual([]);
    expect(await reasons([release({}, 'thing', { renamedFrom: 'item' })])).toEqual([
      'the release before uses the table item',
    ]);
    expect(await reasons([], ['item'])).toEqual(['the release before uses the table item']);

    // A drop is safe once a release that no longer maps the column has come in between.
    expect(await reasons([release({ note: undefined })], ['item.note'])).toEqual([
      'the release before uses the column item.note',
    ]);
    await store.connect([release({ note: undefined })]);
    expect(await reasons([release({ note: undefined, name: { type: 'text', index: true } })], ['item.note'])).toEqual(
      [],
    );
  });
});
