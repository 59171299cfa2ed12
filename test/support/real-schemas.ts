// Loads copies of the databases of real applications. None of their data is a part of this project.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { createStore, type EngineName, SERVER_URL } from './engines.js';
import { ROOT } from './root.js';

const FOLDERS = {
  REAL_SCHEMAS_DATA: process.env.REAL_SCHEMAS_DATA ?? join(ROOT, '../shared/data/real'),
  CHINOOK_DATA: process.env.CHINOOK_DATA ?? join(ROOT, '../shared/data/chinook'),
};

export interface RealSchema {
  name: string;
  engine: EngineName;
  /** The environment variable that names the folder of its files. */
  variable: keyof typeof FOLDERS;
  files: string[];
  /** The PostgreSQL schema of its tables, where that is not `public`. */
  schema?: string;
}

const variable = 'REAL_SCHEMAS_DATA';

export const REAL_SCHEMAS: RealSchema[] = [
  { name: 'pagila', engine: 'postgres', variable, files: ['pagila-schema.sql', 'pagila-data.sql'] },
  { name: 'supabase', engine: 'postgres', variable, files: ['supabase-auth.sql'], schema: 'auth' },
  { name: 'typeorm-postgres', engine: 'postgres', variable, files: ['typeorm-postgres.sql'] },
  { name: 'chinook-postgres', engine: 'postgres', variable: 'CHINOOK_DATA', files: ['chinook.postgres.sql'] },
  { name: 'memos', engine: 'sqlite', variable, files: ['memos-schema.sql'] },
  { name: 'django', engine: 'sqlite', variable, files: ['django.sqlite'] },
  { name: 'typeorm-sqlite', engine: 'sqlite', variable, files: ['typeorm.sqlite'] },
  { name: 'chinook-sqlite', engine: 'sqlite', variable: 'CHINOOK_DATA', files: ['chinook.sqlite'] },
];

/** A whole database for one test, with a way in that bypasses mirrorm. */
export interface WholeDatabase {
  url: string;
  rows(sql: string): Promise<unknown[][]>;
  exec(sql: string): Promise<void>;
}

/** Why a test of this schema must be skipped, if it must. */
export function whyMissing({ name, variable, files }: RealSchema) {
  const isPresent = files.every((file) => existsSync(join(FOLDERS[variable], file)));
  const remedy = `Set ${variable} to a folder with ${files.join(' and ')}.`;
  return isPresent ? undefined : `${name} is not in ${FOLDERS[variable]}. ${remedy}`;
}

/** On PostgreSQL this is a database and not a schema, since real schemas name `public` and install extensions. */
export async function emptyDatabase(engine: EngineName): Promise<WholeDatabase> {
  if (engine === 'sqlite') {
    return createStore(engine);
  }
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  const url = new URL(SERVER_URL);
  url.pathname = name;
  await queryOnce(SERVER_URL, `create database ${name} template template0`);
  onTestFinished(async () => void (await queryOnce(SERVER_URL, `drop database ${name} with (force)`)));
  return {
    url: url.href,
    rows: async (sql) => (await queryOnce(url.href, sql)).rows,
    exec: async (sql) => void (await queryOnce(url.href, sql)),
  };
}

export async function loadRealSchema({ engine, variable, files, schema }: RealSchema) {
  const database = await emptyDatabase(engine);
  for (const file of files) {
    const content = readFileSync(join(FOLDERS[variable], file));
    if (file.endsWith('.sqlite')) {
      writeFileSync(database.url, content);
    } else if (engine === 'sqlite') {
      await database.exec(content.toString());
    } else {
      const preamble = schema ? `create schema ${schema}; set search_path = ${schema};\n` : '';
      // Chinook's script begins by making a database of its own and switching to it.
      await runPsql(database.url, preamble + content.toString().split('\\c chinook;').at(-1));
    }
  }
  return database;
}

/** Dumps hold `COPY … FROM stdin`, which only psql reads. */
async function runPsql(url: string, script: string) {
  const flags = ['--no-psqlrc', '--quiet', '--single-transaction', '--set=ON_ERROR_STOP=1', '--file=-'];
  const running = promisify(execFile)('psql', [...flags, url]);
  // Where psql stops early, its own message says more than the broken pipe.
  running.child.stdin!.on('error', () => {}).end(script);
  await running;
}

/** Every value comes as the text that PostgreSQL prints. */
async function queryOnce(url: string, text: string) {
  const types = { getTypeParser: () => String } as pg.CustomTypesConfig;
  const client = new pg.Client({ connectionString: url, types });
  await client.connect();
  return client.query({ text, rowMode: 'array' }).finally(() => client.end());
}
