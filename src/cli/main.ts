#!/usr/bin/env node
import { CommanderError } from 'commander';
import { ConnectionError, EntityError, MirrormError } from '../errors.js';
import { EXIT, UsageError } from './output.js';
import { program } from './program.js';

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? process.exitCode : EXIT.refused),
);

try {
  await program().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  } else if (error instanceof MirrormError) {
    const { name, code, message } = error;
    if (process.argv.includes('--json')) {
      console.log(JSON.stringify({ error: { code, message } }, null, 2));
    }
    console.error(`${name}: ${message}`);
    const isUsage = error instanceof UsageError || error instanceof EntityError;
    process.exitCode = isUsage ? EXIT.usage : error instanceof ConnectionError ? EXIT.connection : EXIT.refused;
  } else {
    throw error;
  }
}
// The config's imports may have left timers or servers running.
process.stdout.write('', () => process.exit());
