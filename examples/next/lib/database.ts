import { connect, type Database } from 'mirrorm';
import { Note } from './note';

let db: Database | undefined;

/** Connects at the first request, so that `next build` needs no database. */
export async function database(): Promise<Database> {
  db ??= await connect(process.env.DATABASE_URL ?? 'notes.db', {
    entities: [Note],
    reuse: true,
    revert: process.env.NODE_ENV === 'development',
  });
  return db;
}
