import { createRequire } from 'node:module';
import { Command } from 'commander';
import { open } from '../database/connect.js';
import { engineName } from '../engine/open-engine.js';
import { resolveSchema } from '../entity/schema.js';
import { underLock } from '../migrate/migrator.js';
import { declarationProblems } from '../validation/declaration-problems.js';
import { diagram } from './diagram.js';
import { entitySource } from './introspect/entity-source.js';
import { introspect } from './introspect/introspect.js';
import { kyselyTypes } from './kysely-types.js';
import { type ConfigFlags, loadConfig } from './load-config.js';
import * as migrate from './migrate-commands.js';
import { emit, tell } from './output.js';

const EXIT_CODES = `
Exit codes:
  0  done, or nothing to do
  1  refused, or the database differs from the entities
  2  wrong arguments, config or entities
  3  the database cannot be reached`;

const OUT = ['-o, --out <file>', 'write to a file instead of standard output'] as const;
const DIR = ['--dir <folder>', "the migration files (default: the config's, else migrations)"] as const;
const DROP = [
  '--drop <name>',
  'drop a table, or a table.column, with its data; may be repeated',
  (name: string, earlier: string[] = []): string[] => [...earlier, name],
] as const;

export function program(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json');
  const root = new Command('mirrorm')
    .description('Migrates a database to its entities, and writes code from either.')
    .version(version)
    .addHelpText('afterAll', EXIT_CODES)
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  const configured = (parent: Command, name: string, description: string): Command =>
    parent
      .command(name)
      .description(description)
      .option('-c, --config <file>', 'the config file (default: mirrorm.config.ts or .js)')
      .option('--url <url>', "use this database instead of the config's");

  const group = root.command('migrate').description('compare, migrate, and manage migration files');
  const step = (name: string, description: string): Command =>
    configured(group, name, description).option('--json', 'print the result as JSON');
  step('plan', 'show steps, SQL, notices and blockers; write nothing')
    .option(...DROP)
    .action(migrate.plan);
  step('apply', "migrate, as connect does with 'auto'")
    .option(...DROP)
    .action(migrate.apply);
  step('check', 'fail if the database differs from the entities')
    .option(...DIR)
    .action(migrate.check);
  step('generate <name>', 'write the difference as a migration file')
    .option(...DIR)
    .option(...DROP)
    .action(migrate.generate);
  step('up', 'apply the pending files')
    .option(...DIR)
    .action(migrate.up);
  step('down', 'revert the file that was applied last')
    .option(...DIR)
    .action(migrate.down);
  step('status', 'list the files and whether they are applied')
    .option(...DIR)
    .action(migrate.status);

  root
    .command('introspect <url>')
    .description('write entities for an existing database')
    .option(...OUT)
    .option('--force', 'replace the file if it exists')
    .action(async (url: string, flags: { out?: string; force?: boolean }) => {
      const { engine } = await open(url, { entities: [], readonly: true });
      const found = await underLock(engine, false, (connection) =>
        introspect(engine.catalog, connection, tell),
      ).finally(engine.close);
      emit(flags, entitySource(found), flags.force === true);
      for (const note of found.notes) {
        tell(`not mapped: ${note}`);
      }
    });

  const fromEntities = (write: typeof kyselyTypes) => async (flags: ConfigFlags & { out?: string }) => {
    const { url, entities } = await loadConfig(flags);
    emit(flags, write(resolveSchema(entities, declarationProblems), engineName(url)));
  };
  configured(root, 'types', "write Kysely's DB interface")
    .option(...OUT)
    .action(fromEntities(kyselyTypes));
  configured(root, 'diagram', 'write a Mermaid ER diagram')
    .option(...OUT)
    .action(fromEntities(diagram));
  return root;
}
