import { plain } from 'mirrorm';
import { connection } from 'next/server';
import { database } from '../lib/database';
import { Note } from '../lib/note';
import { NoteForm } from './note-form';
import { NoteList } from './note-list';

export default async function Page() {
  // Without this, Next.js would render the page once, while it builds.
  await connection();
  const db = await database();
  const notes = await db.findAll(Note, { orderBy: { id: 'desc' }, limit: 50 });
  return (
    <main>
      <h1>Notes</h1>
      <NoteForm />
      <NoteList notes={plain(notes)} />
    </main>
  );
}
