import { setTimeout as sleep } from 'node:timers/promises';
import {
  AfterDelete,
  AfterInsert,
  AfterLoad,
  AfterUpdate,
  type Auto,
  BeforeDelete,
  BeforeInsert,
  BeforeUpdate,
  Column,
  type Database,
  defineEntity,
  Entity,
  everyRow,
  increment,
  ManyToOne,
  PrimaryKey,
  type Ref,
  sql,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { collect, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Audit = entity('audit', { event: 'text' });

function fixture() {
  const state = { calls: [] as string[], failAt: '' };
  const note = async (db: Database, event: string) => {
    state.calls.push(event);
    await sleep(1);
    await db.insert(Audit, { event });
    if (state.failAt === event) {
      throw new Error(`${event} failed`);
    }
  };
  class Base {
    @BeforeInsert() beforeInsert(db: Database) {
      return note(db, 'beforeInsert');
    }
  }
  @Entity()
  class Page extends Base {
    @PrimaryKey('integer') id!: Auto<number>;
    @Column('text') title!: string;
    @Column('text') slug!: Auto<string>;
    @Column('integer', { default: 0 }) views!: Auto<number>;
    @Column('integer', { nullable: true }) parentId!: number | null;
    @ManyToOne(() => Page, 'parentId') parent?: Ref<Page> | null;
    @BeforeInsert() @BeforeUpdate() makeSlug() {
      this.slug = this.title.toLowerCase();
    }
    @AfterInsert() afterInsert(db: Database) {
      return note(db, this.id ? 'afterInsert' : 'no key yet');
    }
    @BeforeUpdate() beforeUpdate(db: Database) {
      return note(db, 'beforeUpdate');
    }
    @AfterUpdate() afterUpdate(db: Database) {
      return note(db, 'afterUpdate');
    }
    @BeforeDelete() beforeDelete(db: Database) {
      return note(db, 'beforeDelete');
    }
    @AfterDelete() afterDelete(db: Database) {
      return note(db, 'afterDelete');
    }
    @AfterLoad() afterLoad() {
      state.calls.push(`load ${this.id}${this.parent ? ` under ${this.parent.id}` : ''}`);
    }
  }
  const callsOf = async (work: Promise<unknown> | (() => Promise<unknown>)) => {
    await (typeof work === 'function' ? work() : work);
    return state.calls.splice(0).join(', ');
  };
  return { Page, state, callsOf };
}

eachEngine((engine) => {
  test('each call runs the hooks that it is documented to', async () => {
    const { Page, callsOf } = fixture();
    const db = await engine.open([Page, Audit], { pool: 1 });
    expect(await callsOf(db.insert(Page, { title: 'A' }))).toBe('beforeInsert, afterInsert');
    expect(await callsOf(db.insertMany(Page, [{ title: 'B', parentId: 1 }, { title: 'C' }]))).toBe(
      'beforeInsert, beforeInsert, afterInsert, afterInsert',
    );
    expect(await callsOf(db.find(Page, 1))).toBe('load 1');
    expect(await callsOf(db.find(Page, 2, { include: { parent: true } }))).toBe('load 1, load 2 under 1');
    expect(await callsOf(db.page(Page, { limit: 1 }))).toBe('load 1');
    expect(await callsOf(collect(db.stream(Page, { limit: 1 })))).toBe('load 1');
    expect(await callsOf(db.query(Page, sql`select * from page where id = 1`))).toBe('load 1');
    expect(await callsOf(db.findAll(Page, { select: ['id'] }))).toBe('');
    expect(await callsOf(db.update(Page, 3, { title: 'D' }))).toBe('load 3, beforeUpdate, afterUpdate');
    expect(await callsOf(db.delete(Page, 3))).toBe('load 3, beforeDelete, afterDelete');
    expect(await callsOf(db.upsert(Page, { id: 2, title: 'E', slug: 'e' }, { on: 'id' }))).toBe('load 2');
    expect(await callsOf(db.updateMany(Page, everyRow, { parentId: null }))).toBe('');
    expect(await callsOf(db.deleteMany(Page, everyRow))).toBe('');
  });

  test('what a hook changes is written along with the patch, and nothing else is', async () => {
    const { Page } = fixture();
    const db = await engine.open([Page, Audit]);
    const page = await db.insert(Page, { title: 'Old' });
    page.parentId = 1;
    await db.update(page, { title: 'New', views: increment(2) });
    expect(page).toMatchObject({ slug: 'new', views: 2 });
    expect(await db.find(Page, 1)).toMatchObject({ title: 'New', slug: 'new', views: 2, parentId: null });
  });

  test('a hook that throws undoes its write, what the hooks wrote, and the changes to the instance', async () => {
    const { Page, state } = fixture();
    const db = await engine.open([Page, Audit]);
    const page = await db.insert(Page, { title: 'Old' });
    const fresh = Object.assign(new Page(), { title: 'Fresh' });
    const writes = {
      afterInsert: () => db.insert(fresh),
      beforeUpdate: () => db.update(page, { title: 'New' }),
      afterUpdate: () => db.update(page, { title: 'New' }),
      afterDelete: () => db.delete(page),
    };
    for (const [event, write] of Object.entries(writes)) {
      state.failAt = event;
      await fails(write, 'Error', `${event} failed`);
      await db.transaction(() => fails(write, 'Error', `${event} failed`));
    }
    expect(await db.findAll(Page)).toEqual([page]);
    expect([page.title, fresh.id, await db.count(Audit)]).toEqual(['Old', undefined, 2]);
  });

  test('a hook that changes one field of an embedded object leaves the others to the patch and the row', async () => {
    const Stats = entity('stats', {}, { table: false, columns: { likes: 'integer', edits: 'integer' } });
    class Article {
      declare id: number;
      declare title: string;
      declare stats: { likes: number; edits: number };
      countEdit() {
        this.stats.edits++;
        if (this.title === 'bad') {
          throw new Error('refused');
        }
      }
    }
    defineEntity(Article, {
      columns: { id: { type: 'integer', primary: true }, title: 'text', stats: { embedded: () => Stats } },
      hooks: { beforeUpdate: 'countEdit' },
    });
    const db = await engine.open([Article]);
    const stale = await db.insert(Article, { id: 1, title: 'a', stats: { likes: 0, edits: 0 } });
    await db.update(Article, 1, { 'stats.likes': increment(5) } as never);
    await fails(db.update(stale, { title: 'bad' }), 'Error', 'refused');
    expect(stale.stats.edits).toBe(0);
    await db.update(stale, { title: 'b' });
    expect(await db.find(Article, 1)).toEqual({ id: 1, title: 'b', stats: { likes: 5, edits: 1 } });
    expect((await db.update(stale, { stats: { likes: 7, edits: 7 } })).stats).toEqual({ likes: 7, edits: 8 });
  });
});
