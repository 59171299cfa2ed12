import { connect, sql } from 'mirrorm';
import * as sqliteVec from 'sqlite-vec';

const options = { entities: [], onConnect: (handle) => sqliteVec.load(handle) };
const first = await connect(process.env.DATABASE_URL, options);
await sql`create virtual table vectors using vec0(embedding float[2])`.execute(first.kysely());
await sql`insert into vectors (rowid, embedding) values (1, '[0, 0]'), (2, '[3, 4]')`.execute(first.kysely());
await first.close();

// A second start meets the virtual table, and a read-only transaction runs on a connection of its own.
const db = await connect(process.env.DATABASE_URL, options);
const nearest = () =>
  sql`select rowid, distance from vectors where embedding match '[3, 3]' and k = 1`.execute(db.kysely());
const results = [await nearest(), await db.transaction(nearest, { readOnly: true })];
console.log(JSON.stringify(results.map(({ rows }) => rows)));
await db.close();
