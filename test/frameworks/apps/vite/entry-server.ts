import { connect } from 'mirrorm';
import { Note } from './note.js';

const db = await connect(process.env.DATABASE_URL!, { entities: [Note], reuse: true, revert: import.meta.env.DEV });

export async function render(): Promise<string> {
  return JSON.stringify(await db.findAll(Note));
}
