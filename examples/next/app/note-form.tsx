'use client';

import { parse, ValidationError, type ValidationIssue } from 'mirrorm';
import { useRouter } from 'next/navigation';
import { type SubmitEvent, useState } from 'react';
import { NOTE_INPUT, Note } from '../lib/note';

/** Checks the fields in the browser, by the rules of the class that also defines the table. */
function issuesOf(fields: object): readonly ValidationIssue[] {
  try {
    parse(Note, fields, NOTE_INPUT);
    return [];
  } catch (error) {
    if (error instanceof ValidationError) {
      return error.issues;
    }
    throw error;
  }
}

export function NoteForm() {
  const router = useRouter();
  const [problems, setProblems] = useState<string[]>([]);

  async function submit(event: SubmitEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault();
    const form = event.currentTarget;
    const fields = Object.fromEntries(new FormData(form));
    const issues = issuesOf(fields);
    setProblems(issues.map(({ path, message }) => `${path} ${message}`));
    if (issues.length > 0) {
      return;
    }
    const response = await fetch('/api/notes', { method: 'POST', body: JSON.stringify(fields) }).catch(() => null);
    if (!response?.ok) {
      setProblems(['The note was not saved. Try again.']);
      return;
    }
    form.reset();
    router.refresh();
  }

  return (
    <form method="post" onSubmit={submit}>
      <label>
        Title <input name="title" />
      </label>{' '}
      <label>
        Email <input name="email" />
      </label>{' '}
      <button type="submit">Add</button>
      {problems.map((problem) => (
        <p key={problem} role="alert">
          {problem}
        </p>
      ))}
    </form>
  );
}
