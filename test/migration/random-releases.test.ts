import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eachEngine, type Store, sized } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

interface Field {
  /** Stays the same through renames. */
  identity: number;
  name: string;
  options: Record<string, unknown> & { type: string; renamedFrom: string[] };
}

/** Each type holds small whole numbers, so that most conversions succeed and every value is known as a number. */
const TYPES = [
  { type: 'integer' },
  { type: 'real' },
  { type: 'text' },
  { type: 'decimal', scale: 2 },
  { type: 'decimal', scale: 3 },
];
const typed = ({ type }: { type: string }, value: number) =>
  type === 'integer' || type === 'real' ? value : String(value);

const toEntity = (fields: Field[]): Loose =>
  entity('item', Object.fromEntries(fields.map(({ name, options }) => [name, options])) as never);

function nextRelease(before: Field[], pick: <T>(list: T[]) => T, serial: number) {
  const fields = structuredClone(before);
  const field = pick(fields);
  const { options } = field;
  pick([
    () =>
      fields.push({
        identity: serial,
        name: `f${serial}`,
        options: { ...pick(TYPES), nullable: true, renamedFrom: [] },
      }),
    () => fields.length > 2 && fields.splice(fields.indexOf(field), 1),
    () =>
      Object.assign(field, {
        name: `f${serial}`,
        options: { ...options, renamedFrom: [...options.renamedFrom, field.name] },
      }),
    () => Object.assign(options, { scale: undefined, default: undefined }, pick(TYPES)),
    () => Object.assign(options, { scale: undefined, default: undefined }, pick(TYPES)),
    () => Object.assign(options, { unique: !options.unique }),
    () => Object.assign(options, { index: !options.index }),
    () => Object.assign(options, { nullable: !options.nullable }),
    () => Object.assign(options, { default: typed(options, -serial) }),
  ])();
  return fields;
}

async function addHandMadeObjects(store: Store, isSqlite: boolean) {
  await store.exec(`alter table item add note text default 'n' check (note <> ''); create table log (id integer);
    create index hand_index on item (lower(note)) where id > 0; create view hand_view as select id, note from item`);
  await store.exec(
    isSqlite
      ? 'create trigger hand_trigger after insert on item begin insert into log values (new.id); end'
      : `create function log() returns trigger language plpgsql as 'begin insert into log values (new.id); return new; end';
         create trigger hand_trigger after insert on item for each row execute function log()`,
  );
}

eachEngine((engine) => {
  test.each(sized([1], [1, 2, 3]))(
    'random releases with restarts of earlier ones lose nothing (seed %i)',
    async (seed) => {
      const numbers = fc.sample(fc.noBias(fc.nat(1e6)), { seed, numRuns: 1000 });
      const pick = <T>(list: T[]) => list[numbers.pop()! % list.length]!;
      const store = await engine.store();
      const history = [
        TYPES.slice(1, 4).map(
          (type, at): Field => ({ identity: at, name: `f${at}`, options: { ...type, renamedFrom: [] } }),
        ),
      ];
      await (await store.connect([toEntity(history[0]!)])).close();
      await addHandMadeObjects(store, engine.name === 'sqlite');
      const handMade = async () => (await store.schema()).filter((line) => line.includes('hand_'));
      const objects = await handMade();
      const written: { id: number; identity: number; value: number }[] = [];
      const columnNames = new Map<number, string>();
      const outcomes = { migrated: 0, restarted: 0, refused: 0 };

      /** Starts a release, and has it write a row and find it again. Gives its plan, or nothing if it was refused. */
      async function run(fields: Field[]) {
        const [Item, before] = [toEntity(fields), await store.dump()];
        const db = await store.connect([Item]).catch((error) => error as Error);
        if (db instanceof Error) {
          expect([db.name, await store.dump()], db.stack).toEqual(['MigrationError', before]);
          outcomes.refused++;
          return undefined;
        }
        const value = written.length + 1;
        const row = Object.fromEntries(fields.map(({ name, options }) => [name, typed(options, value)]));
        // A column that only a later release maps may have a default that is unique.
        const inserted = await db
          .insert(Item, row)
          .catch((error) => void expect(error.name).toBe('UniqueViolationError'));
        if (inserted) {
          written.push(...fields.map(({ identity }) => ({ id: inserted.id, identity, value })));
          expect(await db.findAll(Item, { where: row })).toEqual([inserted]);
        }
        await db.close();
        return db.startup;
      }

      for (let step = 1; step <= 14; step++) {
        const candidate = nextRelease(history.at(-1)!, pick, step * 10);
        const plan = await run(candidate);
        if (plan && !plan.notices.join().includes('a later release')) {
          history.push(candidate);
          outcomes.migrated++;
        }
        const schema = await store.schema();
        const earlier = await run(pick(history.slice(-4)));
        outcomes.restarted += Number(earlier?.notices.join().includes('a later release') ?? false);
        expect([(await run(history.at(-1)!))?.steps, await store.schema(), await handMade()]).toEqual([
          [],
          schema,
          objects,
        ]);

        for (const { identity, name } of history.flat()) {
          columnNames.set(identity, name);
        }
        const rows = await store.rows(`select id, ${[...columnNames.values()]} from item`);
        const stored = (id: number, identity: number) =>
          rows.find((row) => row[0] === id)?.[[...columnNames.keys()].indexOf(identity) + 1];
        expect(written.filter(({ id, identity, value }) => Number(stored(id, identity)) !== value)).toEqual([]);
        expect(await store.rows('select count(*) from log join hand_view using (id)')).toEqual([[rows.length]]);
      }
      expect(Math.min(...Object.values(outcomes)), JSON.stringify(outcomes)).toBeGreaterThan(0);
    },
  );
});
