import { openSync, writeSync } from 'node:fs';
import { connect, defineEntity } from 'mirrorm';

class Account {}
class Transfer {}
defineEntity(Account, { columns: { id: { type: 'integer', primary: true }, balance: 'integer' } });
defineEntity(Transfer, {
  columns: { id: { type: 'uuid', primary: true }, source: 'integer', target: 'integer', amount: 'integer' },
});

const [url, receiptFile, seed] = process.argv.slice(2);
const db = await connect(url, { entities: [Account, Transfer], busyTimeout: 120_000 });
const receipts = openSync(receiptFile, 'a');
let state = Number(seed);

function random(limit) {
  state = (state * 48_271) % 2_147_483_647;
  return state % limit;
}

async function transfer(source, target, amount) {
  // Locked in the order of their keys, so that two transfers cannot deadlock.
  const accounts = new Map();
  for (const id of [source, target].sort((a, b) => a - b)) {
    accounts.set(id, await db.findOrThrow(Account, id, { lock: 'update' }));
  }
  await db.update(Account, source, { balance: accounts.get(source).balance - amount });
  await db.update(Account, target, { balance: accounts.get(target).balance + amount });
  return db.insert(Transfer, { source, target, amount });
}

async function task() {
  for (let round = 0; round < 10_000; round++) {
    const source = random(100);
    const [target, amount] = [(source + 1 + random(99)) % 100, 1 + random(50)];
    const { id } = await db.transaction(() => transfer(source + 1, target + 1, amount));
    writeSync(receipts, `${id}\n`);
  }
}

await Promise.all(Array.from({ length: 50 }, task));
