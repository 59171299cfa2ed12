// This file is compiled, never run. A line under @ts-expect-error must fail to compile.
import { type Auto, create, type Database, everyRow, gt, increment, linkTo, type Ref } from 'mirrorm';
import { expectTypeOf } from 'vitest';

class Customer {
  id!: Auto<number>;
  name!: string;
  orders?: Order[];
}

class Order {
  id!: Auto<number>;
  note!: string;
  total!: Auto<number>;
  customerId!: number;
  customer?: Ref<Customer>;
  lines?: Line[];
  parcels?: Parcel[];
  tags?: Tag[];
}

class Line {
  id!: Auto<number>;
  orderId!: number;
  productId!: number;
  quantity!: number;
  order?: Ref<Order>;
}

/** Its foreign key is not named after its relation. */
class Parcel {
  id!: Auto<number>;
  belongsTo!: number;
  weight!: number;
  order?: Ref<Order>;
}

class Tag {
  id!: Auto<number>;
  name!: string;
}

declare const db: Database;
declare const order: Order;
const data = { note: 'a', customerId: 1 };

export async function guards() {
  expectTypeOf(await db.update(Order, 1, { note: 'b' }, { where: { customerId: gt(1) } })).toEqualTypeOf<Order>();
  expectTypeOf(await db.update(order, undefined, { where: everyRow })).toEqualTypeOf<Order>();
  await db.delete(Order, 1, { where: { customerId: 1 }, hard: true });
  await db.delete(order, { where: { customerId: 1 } });
  await db.restore(order, { where: { customerId: 1 } });
  // @ts-expect-error no such property
  await db.update(Order, 1, { note: 'b' }, { where: { custmerId: 1 } });
  // @ts-expect-error the wrong type
  await db.delete(order, { where: { customerId: 'a' } });
  // @ts-expect-error the filter of deleteMany is its own argument
  await db.deleteMany(Order, everyRow, { where: { id: 1 } });
}

export async function results() {
  expectTypeOf(await db.updateMany(Order, everyRow, { note: 'b' })).toEqualTypeOf<number>();
  expectTypeOf(await db.updateMany(Order, everyRow, { note: 'b' }, { returning: true })).toEqualTypeOf<Order[]>();
  expectTypeOf(await db.deleteMany(Order, everyRow, { hard: true })).toEqualTypeOf<number>();
  const returning = Math.random() < 0.5;
  expectTypeOf(await db.updateMany(Order, everyRow, { note: 'b' }, { returning })).toEqualTypeOf<Order[] | number>();
  expectTypeOf(await db.deleteMany(Order, everyRow, { returning })).toEqualTypeOf<Order[] | number>();
  expectTypeOf(await db.deleteMany(Order, everyRow, { returning: true })).toEqualTypeOf<Order[]>();
  expectTypeOf(await db.insertMany(Tag, [{ name: 'a' }], { onConflict: 'ignore' })).toEqualTypeOf<Tag[]>();
  expectTypeOf(await db.upsert(Order, data, { on: 'id', update: { total: increment(1) } })).toEqualTypeOf<Order>();
  expectTypeOf((await db.insert(Order, data, { include: { lines: true } })).lines).toEqualTypeOf<Line[]>();
  expectTypeOf((await db.insert(order, { include: { lines: true } })).lines).toEqualTypeOf<Line[]>();
  expectTypeOf((await db.update(order, {}, { include: { customer: true } })).customer).toEqualTypeOf<Customer>();
  const [upserted] = await db.upsert(Order, [data], { on: 'id', include: { tags: { select: ['name'] } } });
  expectTypeOf(upserted!.tags).toEqualTypeOf<{ name: string }[]>();
  // @ts-expect-error no such relation
  await db.insert(Order, data, { include: { line: true } });
  // @ts-expect-error a count has no relations
  await db.updateMany(Order, everyRow, { note: 'b' }, { include: { lines: true } });
  // @ts-expect-error text cannot be incremented by a number
  await db.upsert(Order, data, { on: 'id', update: { note: increment(1) } });
}

export async function nested() {
  const lines = create([{ productId: 1, quantity: 2 }]);
  expectTypeOf(await db.insert(Order, { ...data, lines, tags: linkTo([1, new Tag()]) })).toEqualTypeOf<Order>();
  await db.insert(Order, { note: 'a', customer: linkTo(1), parcels: create({ weight: 1 }) });
  await db.insert(Customer, { name: 'a', orders: create([{ note: 'a', lines }]) });
  await db.insertMany(Order, [{ note: 'a', customer: create({ name: 'a' }) }]);
  await db.update(Order, 1, { total: increment(1), tags: [linkTo(1), create({ name: 'a' })] });
  // @ts-expect-error only the key to the owner is filled in
  await db.insert(Order, { ...data, lines: create([{ quantity: 2 }]) });
  // @ts-expect-error the wrong type
  await db.insert(Order, { ...data, tags: create([{ name: 1 }]) });
  // @ts-expect-error the wrong type of key
  await db.insert(Order, { ...data, tags: linkTo(['a']) });
  // @ts-expect-error neither the key nor its relation is given
  await db.insert(Order, { note: 'a', lines });
  // @ts-expect-error a to-one relation takes one row
  await db.insert(Order, { note: 'a', customer: linkTo([1, 2]) });
  // @ts-expect-error plain data is no nested write
  await db.insert(Order, { ...data, tags: [{ name: 'a' }] });
  // @ts-expect-error upsert takes none
  await db.upsert(Order, { ...data, lines }, { on: 'id' });
}

export async function links() {
  const loaded = await db.findOrThrow(Order, 1, { include: { tags: true } });
  await db.link(loaded, 'tags', [1, new Tag()]);
  await db.unlink(loaded, 'tags', loaded.tags);
  await db.setLinks(await db.findOrThrow(Order, 1, { include: { tags: { select: ['name'] } } }), 'tags', [1]);
  expectTypeOf(await db.unlink(Order, 1, 'tags', 1)).toEqualTypeOf<number>();
  expectTypeOf(
    (await db.update(loaded, { note: 'b' }, { include: { tags: true } })).tags[0]!.name,
  ).toEqualTypeOf<string>();
  // @ts-expect-error the wrong type of key
  await db.link(loaded, 'tags', 'a');
  // @ts-expect-error not a relation
  await db.setLinks(Order, 1, 'note', []);
}
