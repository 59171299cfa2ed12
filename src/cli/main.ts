#!/usr/bin/env node
import { Console } from 'node:console';
import { EXIT } from './output.js';
import { runCommand } from './run-command.js';

// A reader such as `head` may leave before the output ends. The command still finishes, and keeps its exit code.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') {
    process.exit(EXIT.refused);
  }
});
// Progress that cannot be shown is no reason to stop a migration.
process.stderr.on('error', () => {});

// Standard output holds the result, which a program may read. What the config logs must stay out of it.
globalThis.console = new Console(process.stderr);

process.exitCode = await runCommand(process.argv.slice(2), process);

// The config's imports may have left timers or servers running, so the process is ended once its output is written.
process.stderr.write('', () => process.stdout.write('', () => process.exit()));
