import { type Auto, Column, connect, Database, Entity, PrimaryKey } from 'mirrorm';
import { container, injectable } from 'tsyringe';

@Entity()
class Note {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column() text!: string;
}

@injectable()
class Notes {
  constructor(readonly db: Database) {}

  add(text: string): Promise<Note> {
    return this.db.insert(Note, { text });
  }
}

export async function start(url: string): Promise<Notes> {
  container.registerInstance(Database, await connect(url, { entities: [Note] }));
  return container.resolve(Notes);
}
