import { createRequire } from 'node:module';

// Node itself loads the built command, so that a config is imported as it is for a user, and not through Vite.
const { runCommand }: typeof import('../../src/cli/run-command.js') = createRequire(import.meta.url)(
  '../../dist/cli/run-command.js',
);

interface Options {
  /** Whether the output goes to a terminal. */
  isTTY?: boolean;
  env?: Record<string, string>;
}

/** Runs the command in this process, in a folder, and gives what it printed. Calls must not overlap. */
export async function cliWith({ isTTY, env }: Options, folder: string, ...args: string[]) {
  const printed = { stdout: '', stderr: '' };
  const capture = (name: keyof typeof printed) => ({
    isTTY,
    write(text: string) {
      printed[name] += text;
    },
  });
  const code = await runCommand(args, { stdout: capture('stdout'), stderr: capture('stderr'), env }, folder);
  return { code, ...printed };
}

export function cli(folder: string, ...args: string[]) {
  return cliWith({}, folder, ...args);
}
