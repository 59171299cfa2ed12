import { statSync } from 'node:fs';
import { Test, type TestingModule } from '@nestjs/testing';
import { Database, sql, UniqueViolationError } from 'mirrorm';
import { isolate } from 'mirrorm/testing';
import { AppModule } from './app.module';
import { Note } from './note';
import { NotesService } from './notes.service';

let app: TestingModule;
let db: Database;
let notes: NotesService;
let undo: () => Promise<void>;

beforeAll(async () => {
  app = await Test.createTestingModule({ imports: [AppModule] }).compile();
  db = app.get(Database);
  notes = app.get(NotesService);
});
afterAll(() => app.close());

beforeEach(async () => {
  undo = await isolate(db);
});
afterEach(() => undo());

test.each([1, 2])('each test starts with no rows (%i)', async () => {
  const note = await notes.add('first', new Date(5));
  expect(await notes.since(new Date(0))).toStrictEqual([note]);
  expect(note).toBeInstanceOf(Note);
});

test("a Date from outside Jest's sandbox is a Date", async () => {
  const { mtime } = statSync(__filename);
  expect(mtime).not.toBeInstanceOf(Date);
  await notes.add('foreign', mtime);
  expect(await notes.since(mtime)).toMatchObject([{ writtenAt: new Date(mtime.getTime()) }]);
});

test('JSON and bytes from outside the sandbox read back', async () => {
  const data = { title: 'rich', writtenAt: new Date(), labels: ['a'], picture: new Uint8Array([1, 2]) };
  const { id } = await db.insert(Note, structuredClone(data));
  const { labels, picture } = await db.findOrThrow(Note, id);
  expect([labels, [...picture!]]).toEqual([['a'], [1, 2]]);
});

test("the driver's errors become mirrorm's", async () => {
  await notes.add('twice', new Date());
  await expect(notes.add('twice', new Date())).rejects.toBeInstanceOf(UniqueViolationError);
});

test('raw SQL runs', async () => {
  await notes.add('raw', new Date());
  expect((await sql`select title from note`.execute(db.kysely())).rows).toEqual([{ title: 'raw' }]);
});
