import { clone, parse, plain, schemaOf, serialize, validate } from 'mirrorm';
import { expect, test } from 'vitest';
import { Post, User } from '../support/blog.js';
import { fails } from '../support/engines.js';

const user = parse(User, { name: 'a' });
const loosely = (call: unknown) => call as (...args: unknown[]) => unknown;

test.each([
  [{ pick: 'name' }, /pick must be a list/],
  [{ pick: null }, /pick must be a list/],
  [{ omit: { name: true } }, /omit must be a list/],
  [{ omit: [1] }, /omit must be a list/],
  [{ partial: 'true' }, /partial must be true or false/],
  [{ coerce: 1 }, /coerce must be true or false/],
  [{ unknown: null }, /unknown must be 'ignore' or 'reject'/],
  [{ naming: 'camelCase' }, /naming must be one of/],
  [{ aliases: { name: ['a', 'b'] } }, /aliases must be an object that has a string/],
  [{ aliases: new Map([['name', 'n']]) }, /aliases must be an object/],
  [{ converters: { integer: 'Number' } }, /converters must be an object that has a function/],
  [{ strict: true }, /"strict" is not a known option/],
  ['partial', /the options must be an object/],
])('parse and schemaOf refuse the options %j', async (options, message) => {
  await fails(() => parse(User, { name: 'a' }, options as never), 'QueryError', message);
  await fails(() => schemaOf(User, options as never), 'QueryError', message);
});

test('pick refuses a property of a relation that it does not read', async () => {
  const input = { tags: [{ name: 'a' }] };
  await fails(
    () => parse(Post, input, { pick: ['tags.name' as never] }),
    'QueryError',
    /also name the relation "tags"/,
  );
  expect(parse(Post, input, { pick: ['tags', 'tags.name' as never] }).tags).toEqual([{ name: 'a' }]);
});

test.each([
  [{ omit: 'name' }, /omit must be a list/],
  [{ transform: { name: 'upper' } }, /transform must be an object that has a function/],
  [{ transform: () => 1 }, /transform must be an object/],
  [{ omitEmpty: 'yes' }, /omitEmpty must be true or false/],
  [{ aliases: { name: 'age' } }, /two properties would both get the key "age"/],
  [{ pick: ['name'] }, /"pick" is not a known option/],
])('serialize refuses the options %j', async (options, message) => {
  await fails(() => serialize(user, options as never), 'QueryError', message);
});

test('an argument that a function does not take is refused, and map may still call those without options', async () => {
  for (const call of [validate, clone, plain]) {
    await fails(() => loosely(call)(user, { deep: false }), 'QueryError', /takes one value and no options/);
  }
  await fails(() => loosely(parse)(User, {}, {}, { partial: true }), 'QueryError', /argument that it does not take/);
  await fails(() => loosely(schemaOf)(User, {}, { partial: true }), 'QueryError', /argument that it does not take/);
  await fails(() => loosely(serialize)(user, {}, { omit: ['name'] }), 'QueryError', /argument that it does not take/);
  expect([[user].map(clone), [user].map(plain), [user].flatMap(validate)]).toEqual([[user], [user], []]);
});
