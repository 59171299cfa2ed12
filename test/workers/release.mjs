import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, defineEntity, MirrormError } from 'mirrorm';

// One of two successive releases. It inserts rows until it is killed, and prints each one that was acknowledged.
const [url, release, run] = process.argv.slice(2);
const isNew = release === 'new';

class Item {}
defineEntity(Item, {
  columns: {
    id: { type: 'integer', primary: true },
    code: { type: 'text', unique: isNew },
    price: { type: 'decimal', precision: 12, scale: isNew ? 3 : 2 },
    ...(isNew && { note: { type: 'text', default: 'none' } }),
  },
});

const db = await connect(url, { entities: [Item] });
writeSync(1, `started with ${db.startup.steps.length} steps\n`);
for (let number = 1; number < 100_000; number++) {
  const row = { code: `${run}-${number}`, price: `${number}.${isNew ? '125' : '50'}` };
  try {
    await db.insert(Item, row);
    writeSync(1, `${row.code} ${row.price}\n`);
  } catch (error) {
    if (!(error instanceof MirrormError)) {
      throw error;
    }
  }
  await sleep(5);
}
