'use client';

import type { Note } from '../lib/note';

export function NoteList({ notes }: { notes: Pick<Note, 'id' | 'title' | 'createdAt'>[] }) {
  return (
    <ul>
      {notes.map(({ id, title, createdAt }) => (
        <li key={id}>
          {title} <time>{createdAt.toISOString().slice(0, 10)}</time>
        </li>
      ))}
    </ul>
  );
}
