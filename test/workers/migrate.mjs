import { writeSync } from 'node:fs';
import { connect, defineEntity } from 'mirrorm';

const [url, type] = process.argv.slice(2);
const print = (line) => writeSync(1, `${line}\n`);

class Item {}
defineEntity(Item, { columns: { id: { type: 'integer', primary: true }, value: { type, index: true } } });

const db = await connect(url, { entities: [Item], migrate: 'off' });
const { steps } = await db.migrate({ onProgress: print });
await db.count(Item);
print(steps.length > 0 ? 'migrated' : 'unchanged');
await db.close();
