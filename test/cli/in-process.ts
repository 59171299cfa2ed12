import { createRequire } from 'node:module';

/** Loads a module as a user's process would, and not through Vite, but without the cost of a process. */
export const loadWithNode = createRequire(import.meta.url);

const { runCommand }: typeof import('../../src/cli/run-command.js') = loadWithNode('../../dist/cli/run-command.js');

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
