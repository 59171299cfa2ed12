import { Column, Entity, gt, ManyToOne, PrimaryKey, ReadOnlyEntity, type Ref } from 'mirrorm';
import { expect, test } from 'vitest';
import { collect, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

@Entity('shop')
class Shop {
  @PrimaryKey('integer', { generated: false }) id!: number;
}

@Entity('sale')
class Sale extends ReadOnlyEntity {
  @Column('integer') shopId!: number;
  @Column('integer') amount!: number;
  @ManyToOne(() => Shop, 'shopId') shop?: Ref<Shop>;
}

eachEngine((engine) => {
  async function open() {
    const store = await engine.store();
    await store.exec(`create table shop (id integer primary key); insert into shop values (1), (2);
      create table line (shop_id integer, amount integer); insert into line values (2, 5), (1, 9), (1, 3), (1, 3);
      create view sale as select * from line`);
    return { store, db: await store.connect([Shop, Sale]) };
  }

  test('an entity without a key is read in every way that needs none', async () => {
    const { db } = await open();
    const amounts = (rows: Sale[]) => rows.map((row) => row.amount);
    expect(await db.findAll(Sale, { where: { amount: gt(5) }, include: { shop: true } })).toEqual([
      { shopId: 1, amount: 9, shop: { id: 1 } },
    ]);
    expect(await db.findOne(Sale, { where: { shopId: 2 } })).toEqual({ shopId: 2, amount: 5 });
    expect(await db.aggregate(Sale, { groupBy: 'shopId', sum: 'amount', having: { count: gt(1) } })).toEqual([
      { shopId: 1, sum: { amount: 15 } },
    ]);
    expect(amounts(await collect(db.stream(Sale, { orderBy: { amount: 'desc' } })))).toEqual([9, 5, 3, 3]);
    const first = await db.page(Sale, { limit: 3, total: true });
    const second = await db.page(Sale, { limit: 3, offset: 3 });
    expect([amounts(first.items), first.total, amounts(second.items), second.next]).toEqual([[3, 3, 9], 4, [5], null]);
    await fails(db.page(Sale, { limit: 3, after: first.next }), 'QueryError', /needs a primary key.*Use offset/);
    await fails(db.find(Sale, 1), 'QueryError', /needs a primary key.*Use findOne/);
  });

  test('a write to a read-only entity does not compile, and is refused', async () => {
    const { db, store } = await open();
    const [sale] = await db.findAll(Sale);
    const before = await store.dump();
    const writes = [
      // @ts-expect-error read-only
      () => db.insert(Sale, { shopId: 1, amount: 1 }),
      // @ts-expect-error read-only
      () => db.insertMany(Sale, []),
      // @ts-expect-error read-only
      () => db.update(sale!),
      // @ts-expect-error read-only
      () => db.updateMany(Sale, { amount: 3 }, { amount: 1 }),
      // @ts-expect-error read-only
      () => db.delete(sale!),
      // @ts-expect-error read-only
      () => db.deleteMany(Sale, { amount: 3 }),
    ];
    for (const write of writes) {
      await fails(write, 'QueryError', 'cannot be written');
    }
    expect(await store.dump()).toEqual(before);
  });

  test('a relation cannot point at an entity without a key', async () => {
    const Note = entity(
      'note',
      { saleId: 'integer' },
      { relations: { sale: { kind: 'manyToOne', target: () => Sale, key: 'saleId' } } },
    );
    await fails(engine.open([Shop, Sale, Note]), 'EntityError', 'Sale has no primary key to point at');
  });
});
