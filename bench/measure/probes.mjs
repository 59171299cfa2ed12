// Measurements that each need a fresh process: node probes.mjs <name> <arguments>
import { connect, defineEntity } from '../build/dist/index.js';
import { ENTITIES, Order, Signup } from '../data/entities.mjs';
import { newPerson } from '../data/rows.mjs';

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

  /** The µs that findAll takes for each row, and the bytes for each by which it raises the process's peak memory. */
  async findAll(file) {
    const db = await connect(file, { entities: ENTITIES });
    const count = await db.count(Order);
    await db.findAll(Order, { limit: 1000 });
    const before = process.resourceUsage().maxRSS;
    const ms = await timed(() => db.findAll(Order));
    const kibibytes = process.resourceUsage().maxRSS - before;
    return { time: (ms * 1000) / count, memory: (kibibytes * 1024) / count };
  },

  async stream(file) {
    const db = await connect(file, { entities: ENTITIES });
    let count = 0;
    const ms = await timed(async () => {
      for await (const _ of db.stream(Order)) {
        count += 1;
      }
    });
    return { time: (ms * 1000) / count };
  },

  async insertMany(file, count) {
    const db = await connect(file, { entities: ENTITIES });
    const people = Array.from({ length: Number(count) }, (_, n) => newPerson(n));
    const ms = await timed(() => db.insertMany(Signup, people));
    return { time: (ms * 1000) / people.length };
  },
};

const [name, ...args] = process.argv.slice(2);
console.log(JSON.stringify(await probes[name](...args)));
