import { Module, type OnApplicationShutdown } from '@nestjs/common';
import { connect, Database } from 'mirrorm';
import { Note } from './note';
import { NotesService } from './notes.service';

@Module({
  providers: [
    { provide: Database, useFactory: () => connect(process.env.DATABASE_URL!, { entities: [Note] }) },
    NotesService,
  ],
})
export class AppModule implements OnApplicationShutdown {
  constructor(private readonly db: Database) {}

  onApplicationShutdown(): Promise<void> {
    return this.db.close();
  }
}
