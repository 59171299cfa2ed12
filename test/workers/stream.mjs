import { connect, defineEntity } from 'mirrorm';

class User {}
defineEntity(User, { columns: { id: { type: 'integer', primary: true }, name: 'text', age: 'integer' } });

const db = await connect(process.argv[2], { entities: [User], migrate: 'off' });
let [rows, years] = [0, 0];
for await (const user of db.stream(User)) {
  rows++;
  years += user.age;
}
console.log(`${rows} rows, ${years} years`);
await db.close();
