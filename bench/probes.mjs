// Measurements that each need a fresh process: node probes.mjs <name> <arguments>
import { connect, defineEntity, gt, or, sql } from './build/dist/index.js';
import { ENTITIES, newPerson, Signup, User } from './model.mjs';

async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

const TABLES = Array.from({ length: 100 }, (_, n) => `table_${n}`);

const probes = {
  /** Milliseconds from declared entities to a usable connection, without the time to import the library. */
  async connectMirrorm(file) {
    await (await connect(':memory:', { entities: [], migrate: 'off' })).close();
    const columns = {
      id: { type: 'integer', primary: true },
      name: 'text',
      email: { type: 'text', unique: true },
      age: { type: 'integer', index: true },
      score: { type: 'real', default: 0 },
      active: 'boolean',
      createdAt: 'datetime',
      parentId: { type: 'integer', nullable: true },
    };
    const entities = TABLES.map((table, n) =>
      defineEntity(class {}, {
        table,
        columns,
        relations: { parent: { kind: 'manyToOne', target: () => entities[n >> 1], key: 'parentId' } },
      }),
    );
    return timed(() => connect(file, { entities }));
  },

  async connectTypeorm(file) {
    const { DataSource, EntitySchema } = await import('typeorm');
    await (await new DataSource({ type: 'better-sqlite3', database: ':memory:' }).initialize()).destroy();
    const columns = {
      id: { type: 'integer', primary: true, generated: true },
      name: { type: 'text' },
      email: { type: 'text', unique: true },
      age: { type: 'integer' },
      score: { type: 'real', default: 0 },
      active: { type: 'boolean' },
      createdAt: { type: 'datetime' },
      parentId: { type: 'integer', nullable: true },
    };
    const indices = [{ columns: ['age'] }, { columns: ['parentId'] }];
    const entities = TABLES.map(
      (name, n) =>
        new EntitySchema({
          name,
          columns,
          indices,
          relations: { parent: { type: 'many-to-one', target: TABLES[n >> 1], joinColumn: { name: 'parentId' } } },
        }),
    );
    return timed(() =>
      new DataSource({ type: 'better-sqlite3', database: file, entities, synchronize: true }).initialize(),
    );
  },

  async fill(file, count) {
    const db = await connect(file, { entities: ENTITIES });
    for (let start = 0; start < count; start += 10_000) {
      await db.insertMany(
        User,
        Array.from({ length: 10_000 }, (_, n) => newPerson(start + n)),
      );
    }
    await db.close();
  },

  /** Bytes for each row by which one findAll raises the peak of the resident set. */
  async peakMemory(file, count) {
    const db = await connect(file, { entities: ENTITIES, pragmas: { cache_size: 100 } });
    await db.findAll(User, { limit: 100 });
    const before = process.resourceUsage().maxRSS;
    await db.findAll(User);
    return ((process.resourceUsage().maxRSS - before) * 1024) / count;
  },

  /** Microseconds for each row, over 1,000,000 rows in all at any size. */
  async perRow(file, count, kind) {
    const db = await connect(kind === 'insertMany' ? ':memory:' : file, { entities: ENTITIES });
    const byHand = kind === 'byHand' ? (await import('./contenders/by-hand.mjs')).open(file, 'raw') : undefined;
    const people = kind === 'insertMany' ? Array.from({ length: count }, (_, n) => newPerson(n)) : [];
    const work = {
      findAll: () => db.findAll(User),
      byHand: byHand?.all,
      insertMany: () => db.insertMany(Signup, people),
      async stream() {
        for await (const _ of db.stream(User)) {
        }
      },
    }[kind];
    await work();
    let total = 0;
    for (let done = 0; done < 1e6; done += Number(count)) {
      await sql`delete from signups`.execute(db.kysely());
      total += await timed(work);
    }
    return total / 1000;
  },

  /** The resident megabytes after each quarter of a million distinct shapes. */
  async shapes() {
    const db = await connect(':memory:', { entities: ENTITIES });
    const tests = ['id', 'age', 'score']
      .flatMap((name) => [{ [name]: 1 }, { [name]: gt(1) }, { [name]: null }])
      .concat({ name: '' });
    const marks = [];
    for (let n = 0; n < 1e6; n++) {
      await db.count(User, or(...[...`${n}`].map((digit) => tests[digit])));
      // The driver frees a statement only when the event loop turns, as it does between the requests of a server.
      if (n % 1000 === 0) {
        await new Promise(setImmediate);
      }
      if ((n + 1) % 250_000 === 0) {
        marks.push(Math.round(process.memoryUsage.rss() / 2 ** 20));
      }
    }
    return marks;
  },
};

const [name, ...args] = process.argv.slice(2);
console.log(JSON.stringify((await probes[name](...args)) ?? null));
