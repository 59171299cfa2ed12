import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import * as mirrorm from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine, failure } from '../support/engines.js';
import { ROOT } from '../support/root.js';

const FORM = `
  import { Column, Embedded, Entity, PrimaryKey } from 'mirrorm';
  export class Address {
    @Column('text') city!: string;
  }
  @Entity('sign_ups')
  export class SignUp {
    @PrimaryKey('integer') id!: number;
    @Column('text', { rules: { email: true } }) email!: string;
    @Column('text', { hidden: true, default: '' }) token!: string;
    @Column('bigint', { default: 1n }) points!: bigint;
    @Column('datetime', { nullable: true }) at!: Date | null;
    @Embedded(() => Address, { nullable: true }) address!: Address | null;
    @Column('text', { nullable: true }) aNameThatIsMuchLongerThanTheSixtyThreeBytesThatAColumnMayHave!: string | null;
  }`;

async function bundle(contents: string) {
  const { outputFiles } = await build({
    stdin: { contents, loader: 'ts', resolveDir: ROOT },
    // Without the project's own paths, 'mirrorm' is resolved through the exports of package.json.
    tsconfigRaw: {},
    bundle: true,
    minify: true,
    platform: 'browser',
    target: 'es2022',
    globalName: 'form',
    write: false,
  });
  return outputFiles[0]!.text;
}

const code = await bundle(`${FORM} export * from 'mirrorm';`);

/** A second copy of the package, in a realm that has nothing but the language and these globals. */
const load = (globals = {}) => runInNewContext(`${code}; form`, globals);

test.each([
  ['parse, validate', 25_000],
  ['parse, validate, schemaOf', 27_000],
])('entities with %s take at most %i bytes gzipped', async (names, limit) => {
  const form = await bundle(`${FORM} export { ${names} } from 'mirrorm';`);
  expect(gzipSync(form).length).toBeLessThanOrEqual(limit);
});

test('the main entry has all that the one for browsers has', () => {
  expect(Object.keys(load()).filter((name) => !(name in mirrorm))).toEqual(['Address', 'SignUp']);
});

test('an entity parses, validates and serializes without any global of Node or of a browser', async () => {
  const { SignUp, describe, parse, serialize, validate } = load();
  const signUp = parse(SignUp, { email: 'a@example.com', AT: '2026/4/3', 'address.city': 'Oslo' }, { coerce: true });
  expect(validate(signUp)).toEqual([]);
  expect(serialize(signUp)).toMatchObject({ points: '1', at: '2026-04-03T00:00:00.000Z', address: { city: 'Oslo' } });
  expect(JSON.stringify(Object.assign(signUp, { token: 'SECRET' }))).not.toContain('SECRET');
  expect((await failure(() => parse(SignUp, { email: 'a' }))).issues).toMatchObject([{ path: 'email', rule: 'email' }]);
  expect(describe(SignUp).columns.at(-1).name).toMatch(/^a_name_that_\w{42}_[\da-f]{8}$/);
});

test('the types that a compiler emits are reflected without reflect-metadata', () => {
  const emitted = `
    class Note {}
    Reflect.metadata('design:type', Date)(Note.prototype, 'at');
    form.Column()(Note.prototype, 'at');
    [form.describe(Note).columns[0].type, typeof Reflect.getMetadata].join()`;
  expect(runInNewContext(`${code}; ${emitted}`)).toBe('datetime,undefined');
});

test('blobs, UUIDs and forms need only what every browser has', () => {
  const { defineEntity, parse, serialize } = load({ atob, btoa, crypto });
  const Upload = defineEntity(class Upload {}, { columns: { id: { type: 'uuid', primary: true }, bytes: 'blob' } });
  const form = new FormData();
  form.set('bytes', '/wA=');
  expect(serialize(parse(Upload, form, { pick: ['id', 'bytes'] }))).toEqual({
    id: expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/),
    bytes: '/wA=',
  });
});

test('instanceof tells the errors of another copy apart, and a subclass keeps to its own', () => {
  const other = load();
  const names = Object.keys(mirrorm).filter((name) => name.endsWith('Error'));
  const classOf = (name: string) => Reflect.get(mirrorm, name);
  for (const name of names) {
    const [foreign, own] = [other[name], classOf(name)].map((errorClass) => Object.create(errorClass.prototype));
    const expected = names.filter((each) => Object.prototype.isPrototypeOf.call(classOf(each).prototype, own));
    expect(names.filter((each) => foreign instanceof classOf(each))).toEqual(expected);
    expect(names.filter((each) => own instanceof other[each])).toEqual(expected);
  }
  class Missing extends mirrorm.NotFoundError {}
  expect([new Missing() instanceof Missing, new Missing() instanceof other.NotFoundError]).toEqual([true, true]);
  const strangers: unknown[] = [new other.NotFoundError(), new mirrorm.NotFoundError(), null, 'text'];
  expect(strangers.filter((value) => value instanceof Missing)).toEqual([]);
  expect(({ name: 'NotFoundError', code: 'NOT_FOUND' } as unknown) instanceof mirrorm.NotFoundError).toBe(false);
});

test('a rule that one copy defined is known to another in the same realm', () => {
  const other = new Function(`${code}; return form`)();
  other.defineRule('evenInAnyCopy', (value: number) => value % 2 === 0 || 'must be even');
  const Pair = other.defineEntity(class Pair {}, {
    columns: { n: { type: 'integer', rules: { evenInAnyCopy: true } } },
  });
  expect(mirrorm.validate(Object.assign(new Pair(), { n: 1 }))).toMatchObject([{ message: 'must be even' }]);
});

eachEngine((engine) => {
  test('a class that another copy decorated is an entity to this one', async () => {
    const db = await engine.open([load().SignUp]);
    const { SignUp, Address, parse } = load();
    await db.insert(parse(SignUp, { email: 'a@example.com', at: '2026-04-03', address: { city: 'Oslo' } }));
    const found = await db.findOrThrow<{ id: number; at: Date; address: object }>(SignUp, 1);
    expect([found instanceof SignUp, found.address instanceof Address]).toEqual([true, true]);
    expect(found.at).toEqual(new Date('2026-04-03'));
  });
});
