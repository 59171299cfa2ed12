import { parse, ValidationError } from 'mirrorm';
import { database } from '../../../lib/database';
import { NOTE_INPUT, Note } from '../../../lib/note';

export async function GET(): Promise<Response> {
  const db = await database();
  return Response.json(await db.findAll(Note, { orderBy: { id: 'desc' }, limit: 50 }));
}

export async function POST(request: Request): Promise<Response> {
  const db = await database();
  const body: unknown = await request.json().catch(() => null);
  try {
    return Response.json(await db.insert(Note, parse(Note, body, NOTE_INPUT)), { status: 201 });
  } catch (error) {
    if (error instanceof ValidationError) {
      return Response.json({ issues: error.issues }, { status: 400 });
    }
    throw error;
  }
}
