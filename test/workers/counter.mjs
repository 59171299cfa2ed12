import { connect, defineEntity } from 'mirrorm';

class Counter {}
defineEntity(Counter, { columns: { id: { type: 'integer', primary: true }, value: 'integer' } });

const db = await connect(process.argv[2], { entities: [Counter] });
for (let round = 0; round < 200; round++) {
  await db.transaction(async () => {
    const counter = await db.findOrThrow(Counter, 1, { lock: 'update' });
    await db.update(counter, { value: counter.value + 1 });
  });
}
await db.close();
