import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module';
import { NotesService } from './notes.service';

async function main(): Promise<void> {
  const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
  console.log((await app.get(NotesService).add('started', new Date())).title);
  await app.close();
}

main();
