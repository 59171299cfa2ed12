import { type Auto, Column, connect, Entity, gte, PrimaryKey } from 'mirrorm';

@Entity()
class User {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { unique: true, rules: { email: true } }) email!: string;
  @Column('integer', { default: 0 }) visits!: Auto<number>;
}

@Entity()
class Product {
  @PrimaryKey('uuid') id!: Auto<string>;
  @Column('text') name!: string;
  @Column('decimal', { precision: 10, scale: 2 }) price!: string;
}

const db = await connect(process.env.DATABASE_URL ?? 'quickstart.db', { entities: [User, Product] });
console.log(`Found ${await db.count(User)} users and ${await db.count(Product)} products from earlier runs.`);

const email = 'reader@example.com';
const user = (await db.findOne(User, { where: { email } })) ?? (await db.insert(User, { email }));
await db.update(user, { visits: user.visits + 1 });
console.log('Found by key:', await db.find(User, user.id));

await db.insert(Product, { name: `Lamp ${user.visits}`, price: '24.5' });
const sample = await db.insert(Product, { name: 'Free sample', price: '0' });
await db.delete(sample);

for (const product of await db.findAll(Product, { where: { price: gte('10') }, orderBy: { name: 'asc' } })) {
  console.log(`${product.name}: ${product.price}`);
}

await db.close();
