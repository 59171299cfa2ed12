import { Injectable } from '@nestjs/common';
import { Database, gte } from 'mirrorm';
import { Note } from './note';

@Injectable()
export class NotesService {
  constructor(private readonly db: Database) {}

  add(title: string, writtenAt: Date): Promise<Note> {
    return this.db.insert(Note, { title, writtenAt });
  }

  since(start: Date): Promise<Note[]> {
    return this.db.findAll(Note, { where: { writtenAt: gte(start) }, orderBy: { title: 'asc' } });
  }
}
