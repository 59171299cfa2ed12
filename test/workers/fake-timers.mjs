import { syncBuiltinESMExports } from 'node:module';
import { mock } from 'node:test';

mock.timers.enable();
syncBuiltinESMExports();
const { connect, defineEntity } = await import('mirrorm');

class Item {}
defineEntity(Item, { columns: { id: { type: 'integer', primary: true }, name: 'text' } });

const db = await connect(process.argv[2], { entities: [Item], migrate: 'off' });
const items = await Promise.all(['a', 'b', 'c'].map((name) => db.insert(Item, { name })));
items.push(await db.insert(Item, { name: 'd' }));
await db.close();
console.log(`${items.map(({ id }) => id)}`);
