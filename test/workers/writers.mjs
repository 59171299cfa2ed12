import { openSync, writeSync } from 'node:fs';
import { connect, defineEntity } from 'mirrorm';

const [url, run, receipts] = process.argv.slice(2);
const receiptFile = openSync(receipts, 'a');

class Item {}
defineEntity(Item, {
  columns: { id: { type: 'integer', primary: true }, name: { type: 'text', unique: true }, call: 'text' },
});

const db = await connect(url, { entities: [Item] });

/** Notes each row once it is acknowledged. Every third call writes three rows, and every fifth is followed by a failure. */
async function write(caller) {
  for (let n = 0; ; n++) {
    const call = `${run}-${caller}-${n}`;
    const isList = (caller + n) % 3 === 0;
    const rows = isList
      ? await db.insertMany(
          Item,
          ['a', 'b', 'c'].map((part) => ({ name: call + part, call: `list ${call}` })),
        )
      : [await db.insert(Item, { name: call, call })];
    writeSync(receiptFile, rows.map(({ id, name }) => `${id} ${name}\n`).join(''));
    if ((caller + n) % 5 === 0) {
      await db.insert(Item, { name: rows[0].name, call }).catch(() => {});
    }
  }
}

console.log('writing');
await Promise.all(Array.from({ length: 64 }, (_, caller) => write(caller)));
