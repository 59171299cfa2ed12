import fc from 'fast-check';
import { type Database, everyRow, increment } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { entity } from '../support/entity.js';

// Random writes, in transactions that may roll back, run on an existing table and on a Map. Both must end alike.

const Stock = entity('stock', {
  sku: { type: 'text', unique: true },
  count: 'integer',
  price: 'decimal',
  seen: 'datetime',
  version: { role: 'version' },
});

/** `price` is coarser than its property, and `seen` is finer. */
const TABLE = {
  sqlite: `create table stock (id integer primary key autoincrement, sku text not null unique,
    count integer not null, price numeric not null, seen datetime not null, version integer not null)`,
  postgres: `create table stock (id serial primary key, sku text not null unique, count integer not null,
    price numeric(10,2) not null, seen timestamptz not null, version integer not null)`,
};
const TOO_FINE = '1.00000000000000000005';
const MICROSECONDS = '2026-01-01 00:00:00.123456+00';

interface Data {
  sku: string;
  count: number;
  price: string;
  seen: Date;
}

/** A stored row. `birth` tells it from an earlier or a later row with the same sku. */
interface Row extends Data {
  version: number;
  birth: object;
  hasMicroseconds: boolean;
}

/** An instance that the program keeps, and what it must know of its row. */
interface Held {
  instance: Data & { id?: number; version?: number };
  birth: object | undefined;
  version: number | undefined;
}

type Step =
  | { kind: 'insert' | 'ignore' | 'upsert' | 'keep' | 'count'; rows: Data[] }
  | { kind: 'patch' | 'whole' | 'byKey' | 'delete'; pick: number; data: Data }
  | { kind: 'transaction'; steps: Step[]; commits: boolean };

const data = fc.record({
  sku: fc.constantFrom(...'abcdef'),
  count: fc.nat(9),
  price: fc.constantFrom('1.25', '2.75', '0.01', '3.99', '4.01', '5.55', TOO_FINE),
  seen: fc.nat(9999).map((time) => new Date(time)),
});
const { step } = fc.letrec<{ step: Step }>((tie) => ({
  step: fc.oneof(
    { maxDepth: 2 },
    fc.record({
      kind: fc.constantFrom('patch', 'whole', 'byKey', 'delete'),
      pick: fc.nat(20),
      data,
    }),
    fc.record({
      kind: fc.constantFrom('insert', 'ignore', 'upsert', 'keep', 'count'),
      rows: fc.array(data, { minLength: 1, maxLength: 2 }),
    }),
    fc.record({
      kind: fc.constant('transaction'),
      steps: fc.array(tie('step'), { maxLength: 4 }),
      commits: fc.boolean(),
    }),
  ),
}));

class Refused extends Error {
  constructor(override readonly name: string) {
    super();
  }
}

class Simulation {
  rows = new Map<string, Row>();
  held: Held[] = [];
  readonly outcomes = new Set<string>();

  constructor(private readonly db: Database) {}

  /** Each step is a savepoint, since PostgreSQL lets no transaction go on after a failed statement. */
  async run(step: Step): Promise<void> {
    const rows = new Map(this.rows);
    const known = new Map(this.held.map((held) => [held, { ...held }]));
    let expected = 'done';
    const predict = (apply: () => void) => {
      try {
        apply();
      } catch (error) {
        expected = (error as Refused).name;
      }
    };
    const outcome = await this.db
      .transaction(() => this.perform(step, predict))
      .then(
        () => 'done',
        (error) => (error.name === 'AssertionError' ? Promise.reject(error) : error.name),
      );
    expect(outcome).toBe(expected);
    this.outcomes.add(outcome);
    if (outcome !== 'done') {
      this.rows = rows;
      for (const held of this.held) {
        Object.assign(held, known.get(held) ?? { birth: undefined, version: undefined });
      }
    }
    for (const { instance, birth, version } of this.held) {
      expect([instance.id !== undefined, instance.version]).toEqual([birth !== undefined, version]);
    }
  }

  private async perform(step: Step, predict: (apply: () => void) => void): Promise<void> {
    if (step.kind === 'transaction') {
      for (const inner of step.steps) {
        await this.run(inner);
      }
      if (!step.commits) {
        predict(() => refuse('RolledBack'));
        refuse('RolledBack');
      }
    } else if ('rows' in step) {
      let results: Row[] = [];
      predict(() => {
        results = this.applyToRows(step.kind, step.rows);
      });
      const instances = await this.writeRows(step.kind, step.rows);
      expect(instances.map(visible)).toEqual(results.map(visible));
      if (step.kind === 'insert' || step.kind === 'ignore') {
        this.held.push(...instances.map((instance, at) => ({ instance, birth: results[at]!.birth, version: 1 })));
      }
    } else {
      const held = this.held[step.pick % this.held.length]!;
      predict(() => this.applyToOne(step.kind, held, step.data));
      await this.writeOne(step.kind, held.instance, step.data);
    }
  }

  private writeRows(kind: string, rows: Data[]) {
    if (kind === 'insert' || kind === 'ignore') {
      return this.db.insertMany(Stock, rows, kind === 'ignore' ? { onConflict: 'ignore' } : {});
    }
    const update = { keep: [], count: { count: increment(1) } }[kind];
    return this.db.upsert(Stock, rows, { on: 'sku', update });
  }

  private applyToRows(kind: string, rows: Data[]): Row[] {
    checkPrices(rows);
    return rows.flatMap((given) => {
      const stored = this.rows.get(given.sku);
      if (!stored) {
        return this.store({ ...given, version: 1, birth: {}, hasMicroseconds: false });
      }
      if (kind === 'insert') {
        refuse('UniqueViolationError');
      }
      if (kind === 'ignore' || kind === 'keep') {
        return kind === 'keep' ? stored : [];
      }
      const changes = kind === 'count' ? { count: stored.count + 1 } : { ...given, hasMicroseconds: false };
      return this.store({ ...stored, ...changes, version: stored.version + 1 });
    });
  }

  private writeOne(kind: string, instance: Held['instance'], { count, price }: Data) {
    if (kind === 'delete') {
      return this.db.delete(instance);
    }
    if (kind === 'whole') {
      return this.db.update(Object.assign(instance, { count, price: '7.25' }));
    }
    return kind === 'patch'
      ? this.db.update(instance, { count, price })
      : this.db.update(Stock, instance.id, { count, price });
  }

  private applyToOne(kind: string, held: Held, given: Data): void {
    if (!held.birth) {
      refuse('QueryError');
    }
    checkPrices(kind === 'patch' || kind === 'byKey' ? [given] : []);
    const stored = [...this.rows.values()].find(({ birth }) => birth === held.birth) ?? refuse('NotFoundError');
    if (kind !== 'byKey' && stored.version !== held.version) {
      refuse('StaleVersionError');
    }
    if (kind === 'delete') {
      this.rows.delete(stored.sku);
      return;
    }
    const price = kind === 'whole' ? '7.25' : given.price;
    const { version } = this.store({ ...stored, count: given.count, price, version: stored.version + 1 });
    if (kind !== 'byKey') {
      held.version = version;
    }
  }

  private store(row: Row): Row {
    this.rows.set(row.sku, row);
    return row;
  }
}

function refuse(name: string): never {
  throw new Refused(name);
}

function checkPrices(rows: Data[]) {
  if (rows.some(({ price }) => price === TOO_FINE)) {
    refuse('ValidationError');
  }
}

function visible({ sku, count, price, seen, version }: Data & { version?: number }) {
  return { sku, count, price, seen, version };
}

eachEngine((engine) => {
  test('random writes and rollbacks leave the rows, keys and versions that a model predicts', async () => {
    const store = await engine.store();
    await store.exec(TABLE[engine.name]);
    const db = await store.connect([Stock], { migrate: 'off', log: undefined });
    const outcomes = new Set<string>();
    const agrees = fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 12 }), async (steps) => {
      await db.deleteMany(Stock, everyRow);
      await store.exec(
        `insert into stock (sku, count, price, seen, version) values ('a', 0, 1.25, '${MICROSECONDS}', 1)`,
      );
      const simulation = new Simulation(db);
      const [instance] = await db.findAll(Stock);
      const birth = {};
      simulation.rows.set('a', { ...instance, birth, hasMicroseconds: true });
      simulation.held.push({ instance, birth, version: 1 });
      for (const each of steps) {
        await simulation.run(each);
      }
      const expected = [...simulation.rows.values()].sort((a, b) => a.sku.localeCompare(b.sku));
      expect((await db.findAll(Stock, { orderBy: { sku: 'asc' } })).map(visible)).toEqual(expected.map(visible));
      expect(await store.rows(`select sku from stock where seen = '${MICROSECONDS}'`)).toEqual(
        expected.filter((row) => row.hasMicroseconds).map(({ sku }) => [sku]),
      );
      for (const outcome of simulation.outcomes) {
        outcomes.add(outcome);
      }
    });
    await fc.assert(agrees, { seed: 13, numRuns: 40 });
    expect([...outcomes].sort().join(' ')).toBe(
      'NotFoundError QueryError RolledBack StaleVersionError UniqueViolationError ValidationError done',
    );
  });
});
