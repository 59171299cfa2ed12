import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import { writeDiagram, writeTypes } from './code-commands.js';
import { copy } from './copy.js';
import { init } from './init/init.js';
import { writeEntities } from './introspect/command.js';
import { down, generate, status, up } from './migrate/file-commands.js';
import { apply, check, plan } from './migrate/schema-commands.js';
import { Output } from './output.js';

const EXIT_CODES = `
Exit codes:
  0  done, or nothing to do
  1  refused, or the database differs from the entities
  2  wrong arguments, config or entities
  3  the database cannot be reached`;

const OPTIONS = {
  config: new Option('-c, --config <file>', 'the config file (default: mirrorm.config.ts or .js)'),
  url: new Option('--url <url>', "use this database instead of the config's"),
  json: new Option('--json', 'print the result as JSON'),
  dir: new Option('--dir <folder>', "the migration files (default: the config's, else migrations)"),
  drop: new Option('--drop <name>', 'drop a table, or a table.column, with its data; may be repeated').argParser(
    collect,
  ),
  schema: new Option('--schema <name>', 'map the tables of this PostgreSQL schema too; may be repeated').argParser(
    collect,
  ),
  revert: new Option('--revert', 'migrate back, if the entities are those of an earlier release'),
  rolling: new Option('--rolling', 'pass pending changes, unless one breaks the release before'),
  out: new Option('-o, --out <file>', 'write to a file instead of standard output'),
  outPath: new Option('-o, --out <path>', 'write to a file, or to a folder with a file for each entity'),
  force: new Option('--force', 'replace files that exist'),
};

type OptionName = keyof typeof OPTIONS;

/** Every command, with its options. */
export function program(output: Output = new Output(process)): Command {
  const root = rootCommand(output);
  addCommand(root, 'init', 'write a config and a first entity for this project', []).action(() => init(output));
  addMigrateCommands(root, output);
  addCommand(root, 'copy <url>', 'copy all rows to another database, which has none', ['config', 'url', 'json']).action(
    (url, flags) => copy(output, url, flags),
  );
  addCodeCommands(root, output);
  return root;
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function rootCommand({ result, log }: Output): Command {
  const { version } = createRequire(import.meta.url)('../../package.json');
  return new Command('mirrorm')
    .description('Migrates a database to its entities, and writes code from either.')
    .version(version)
    .addHelpText('afterAll', EXIT_CODES)
    .showHelpAfterError('Add --help to see the usage.')
    .configureHelp({
      styleTitle: (title) => result.paint('bold', title),
      styleSubcommandTerm: (term) => result.paint('cyan', term),
      styleOptionTerm: (term) => result.paint('cyan', term),
    })
    .configureOutput({
      writeOut: (text) => result.write(text),
      writeErr: (text) => log.write(text),
      getOutHasColors: () => result.hasColour,
      getErrHasColors: () => log.hasColour,
    })
    .exitOverride();
}

function addMigrateCommands(root: Command, output: Output): void {
  const group = root.command('migrate').description('compare, migrate, and manage migration files');
  const add = (usage: string, description: string, options: OptionName[]): Command =>
    addCommand(group, usage, description, ['config', 'url', 'json', ...options]);

  add('plan', 'show blockers, steps, SQL and notices; write nothing', ['drop', 'revert']).action((flags) =>
    plan(output, flags),
  );
  add('apply', "migrate, as connect does with 'auto'", ['drop', 'revert']).action((flags) => apply(output, flags));
  add('check', 'fail if the database differs from the entities', ['dir', 'rolling']).action((flags) =>
    check(output, flags),
  );
  add('generate <name>', 'write the difference as a migration file', ['dir', 'drop']).action((name, flags) =>
    generate(output, name, flags),
  );
  add('up', 'apply the pending files', ['dir']).action((flags) => up(output, flags));
  add('down', 'revert the file that was applied last', ['dir']).action((flags) => down(output, flags));
  add('status', 'list the files and whether they are applied', ['dir']).action((flags) => status(output, flags));
}

function addCodeCommands(root: Command, output: Output): void {
  addCommand(root, 'introspect <url>', 'write entities for an existing database', [
    'outPath',
    'force',
    'schema',
  ]).action((url, flags) => writeEntities(output, url, flags));
  addCommand(root, 'types', "write Kysely's DB interface", ['config', 'url', 'out']).action((flags) =>
    writeTypes(output, flags),
  );
  addCommand(root, 'diagram', 'write a Mermaid ER diagram', ['config', 'url', 'out']).action((flags) =>
    writeDiagram(output, flags),
  );
}

function addCommand(parent: Command, usage: string, description: string, options: readonly OptionName[]): Command {
  const command = parent.command(usage).description(description);
  for (const name of options) {
    command.addOption(OPTIONS[name]);
  }
  return command;
}
