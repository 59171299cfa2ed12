import { CommanderError } from 'commander';
import { ConnectionError, EntityError, MirrormError } from '../errors.js';
import { EXIT, Output, type Streams } from './output.js';
import { program } from './program.js';
import { UsageError } from './usage-error.js';

/**
 * Runs the `mirrorm` command in this process, and gives its exit code.
 *
 * @param folder Where to run. It is the whole process's working folder meanwhile, because a config may read files by
 * relative paths. So runs that name a folder must not overlap.
 */
export async function runCommand(args: readonly string[], streams: Streams, folder?: string): Promise<number> {
  if (folder === undefined) {
    return runHere(args, new Output(streams));
  }
  const previous = process.cwd();
  process.chdir(folder);
  try {
    return await runHere(args, new Output(streams));
  } finally {
    process.chdir(previous);
  }
}

async function runHere(args: readonly string[], output: Output): Promise<number> {
  try {
    await program(output).parseAsync(args, { from: 'user' });
    return output.exitCode;
  } catch (error) {
    output.log.clearStatus();
    if (error instanceof CommanderError) {
      return finishWithUsage(error, args.includes('--json'), output);
    }
    if (!(error instanceof MirrormError)) {
      throw error;
    }
    printError(error, args.includes('--json'), output);
    return exitCodeFor(error);
  }
}

/** Commander has printed its message, or the help or version that was asked for. */
function finishWithUsage({ exitCode, message }: CommanderError, json: boolean, output: Output): number {
  if (exitCode === 0) {
    return EXIT.done;
  }
  if (json) {
    output.report({ json }, { error: { code: new UsageError(message).code, message } }, []);
  }
  return EXIT.usage;
}

function printError({ name, code, message }: MirrormError, json: boolean, output: Output): void {
  if (json) {
    output.report({ json }, { error: { code, message } }, []);
  }
  output.log.line(`${output.log.paint('red', `${name}:`)} ${message}`);
}

function exitCodeFor(error: MirrormError): number {
  if (error instanceof UsageError || error instanceof EntityError) {
    return EXIT.usage;
  }
  return error instanceof ConnectionError ? EXIT.connection : EXIT.refused;
}
