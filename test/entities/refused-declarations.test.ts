import {
  BeforeInsert,
  Column,
  CreatedAt,
  connect,
  defineEntity,
  Entity,
  type EntityDefinition,
  Index,
  OneToMany,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

const refused = (entities: Loose[], message: RegExp) =>
  fails(connect(':memory:', { entities }), 'EntityError', message);
const loosely = (call: unknown) => call as (...args: unknown[]) => (...args: unknown[]) => unknown;

test.each([
  ...['nullable', 'unique', 'index', 'hidden', 'primary'].map((option) => [
    { type: 'text', [option]: 'true' },
    new RegExp(`Sample.value: ${option} must be true or false`),
  ]),
  [{ type: 'text', native: 'text; drop table a' }, /native must be a PostgreSQL type/],
  [{ type: 'text', sql: 'now()' }, /sql needs \{ generated/],
  [{ type: 'text', sql: "'a'", generated: 'byDefault', default: 'b' }, /sql and default both/],
  [{ type: 'blob', array: true }, /an array cannot hold blob/],
  [{ type: 'text', array: true, primary: true }, /cannot be an array/],
  [{ type: 'json', list: 1 }, /list must be true or false/],
  [{ type: 'text', nullable: null }, /nullable must be true or false/],
  [{ type: 'text', rules: 'email' }, /rules must be an object/],
  [{ type: 'text', enum: 'ab' }, /enum must be a list/],
  [{ type: 'text', renamedFrom: [1] }, /renamedFrom must be a name or a list/],
  [{ type: 'text', schema: {} }, /schema must be a Standard Schema/],
  [{ type: 'json', of: 'Point' }, /of must be a class/],
  [{ type: 'json', of: () => undefined }, /of must give a class/],
  [{ type: 'blob', of: Map }, /for a blob, of must be Buffer/],
  [{ role: 'createdAt', default: 5 }, /the role createdAt sets default itself/],
  [{ role: 'version', type: 'bigint' }, /the role version sets type itself/],
  [{ embedded: () => entity('part', {}), nullable: 1 }, /nullable must be true or false/],
  [{ embedded: () => entity('part', {}), prefix: false }, /prefix must be a string/],
] as [object, RegExp][])('the column %j is refused', async (column, message) => {
  await refused([entity('sample', { value: column as never })], message);
});

test.each([
  [{ construct: 'no' }, /construct must be true or false/],
  [{ checks: 'a > 0' }, /checks must be SQL expressions/],
  [{ checks: { positive: true } }, /checks must be SQL expressions/],
  [{ database: 'main' }, /"database" is not an entity option/],
  [{ schema: '' }, /a name must be one line/],
  [{ naming: 'camel' }, /naming must be one of/],
  [{ indexes: [{ properties: ['a'], uniqe: true }] }, /@Index\(a\): "uniqe" is not an index option/],
  [{ indexes: [{ properties: ['a'], unique: 1 }] }, /unique must be true or false/],
  [{ indexes: [{ properties: ['a'], where: { a: 1 } }] }, /where must be SQL/],
  [{ indexes: [{ properties: ['a'], using: 'gin (a); --' }] }, /using must be the name of an index method/],
  ...[{ a: 'DESC' }, { nope: 'desc' }, {}, { expression: ' ' }, { expression: 'a', unique: true }, 1].map((entry) => [
    { indexes: [{ properties: [entry] }] },
    /each entry must be the property of a column/,
  ]),
] as [object, RegExp][])('the definition %j is refused', async (more, message) => {
  await refused([entity('sample', { a: 'integer' }, more as Partial<EntityDefinition>)], message);
});

test.each([
  [{ kind: 'manyToOne', key: 'a', deferrable: 'initially deferred' }, /deferrable must be true or false/],
  [{ kind: 'manyToOne', key: 'a', constraint: 0 }, /constraint must be true or false/],
  [{ kind: 'manyToOne', key: 'a', onUpdate: 'CASCADE' }, /onUpdate must be one of: no action/],
  [{ kind: 'manyToOne', key: 'a', onUpdate: 'set null' }, /onUpdate: 'set null' needs a nullable key/],
  [{ kind: 'manyToMany', onUpdate: 'cascade' }, /"onUpdate" is not an option of this side/],
])('the relation %j is refused', async (relation, message) => {
  const target = (): Loose => Sample;
  const relations = { peers: { kind: 'manyToMany', target }, other: { ...relation, target } } as never;
  const Sample = entity('sample', { a: 'integer' }, { relations });
  await refused([Sample], message);
});

test('options and hooks that have no effect where they stand are accepted', async () => {
  class Stamp {
    @Column('text') by!: string;
    @BeforeInsert() sign() {
      this.by = 'hook';
    }
  }
  defineEntity(Stamp, { table: false, columns: {}, checks: ["by <> ''"], renamedFrom: 'stamps' });
  const target = (): Loose => Sample;
  const Sample = entity(
    'sample',
    { parentId: 'integer', stamp: { embedded: () => Stamp } },
    {
      indexes: [{ properties: ['stamp.by'], where: '' }],
      relations: {
        parent: { kind: 'manyToOne', target, key: 'parentId', constraint: false, onDelete: 'cascade' },
        peers: { kind: 'manyToMany', target, table: 'links', from: 'a' },
        others: { kind: 'manyToMany', target, inverse: 'peers', table: 'unused' },
      },
    },
  );
  const db = await connect(':memory:', { entities: [Sample] });
  await db.insert(Sample, { parentId: 9, stamp: { by: 'me' } });
  expect(await db.findAll(Sample, { include: { others: true } } as never)).toEqual([
    { id: 1, parentId: 9, stamp: { by: 'me' }, others: [] },
  ]);
  await db.close();
});

test('options on the side of a relation that has none are refused', async () => {
  const Parent = entity('parent', {});
  loosely(OneToMany)(() => Parent, 'parent', { cascade: true })(Parent.prototype, 'children');
  await refused([Parent], /Parent.children: "cascade" is not an option of this side/);
});

test('a decorator without its parentheses, or in the wrong place, is refused where it stands', async () => {
  class Sample {}
  for (const decorator of [Column, CreatedAt, BeforeInsert]) {
    await fails(() => loosely(decorator)(Sample.prototype, 'name', undefined), 'EntityError', /write it as @\w+\(\)/);
    await fails(() => loosely(decorator)(undefined, { addInitializer() {} }), 'EntityError', /write it as @\w+\(\)/);
  }
  await fails(() => loosely(Entity)(Sample), 'EntityError', /write it as @Entity\(\)/);
  await fails(() => loosely(Column)({ unique: true }, { nullable: true }), 'EntityError', /does not take/);
  await fails(() => loosely(Index)()(Sample.prototype, 'name'), 'EntityError', /belongs on a class.*index: true/);
});

test.each([{ relations: { a: 'b' } }, { indexes: { properties: ['a'] } }, { indexes: ['a'] }, { hooks: ['a'] }])(
  'defineEntity refuses the malformed part %j',
  async (part) => {
    const define = () => defineEntity(class Sample {}, { columns: {}, ...(part as object) });
    await fails(define, 'EntityError', `Sample: ${Object.keys(part)} must`);
  },
);
