import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT } from './root.js';

export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

/** Starts Node, and ends it with the test. */
export function startNode(args: string[], options: { cwd?: string; env?: Record<string, string> } = {}) {
  const child = spawn(process.execPath, args, { cwd: options.cwd ?? ROOT, env: { ...process.env, ...options.env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  onTestFinished(() => void child.kill('SIGKILL'));
  const done = once(child, 'close').then(([code]) => ({ code: code as number | null, ...output }));
  /** Resolves once standard output matches, or the process has ended. */
  const printed = (pattern: RegExp) =>
    new Promise<string>((resolve) => {
      const look = () => pattern.test(output.stdout) && resolve(output.stdout);
      child.stdout.on('data', look);
      done.then(() => resolve(output.stdout + output.stderr));
      look();
    });
  return { child, done, printed };
}

/** Starts an example on the built package, which loads far faster than the sources do under tsx. */
export function startExample(file: string, env: Record<string, string>) {
  return startNode(['--import', 'tsx', file], { env: { ...env, TSX_TSCONFIG_PATH: 'test/examples/tsconfig.json' } });
}

export function runNode(...args: Parameters<typeof startNode>) {
  return startNode(...args).done;
}

export function worker(name: string) {
  return join(ROOT, 'test/workers', `${name}.mjs`);
}

export function cli(cwd: string, ...args: string[]) {
  return runNode([join(ROOT, 'dist/cli/main.js'), ...args], { cwd });
}

export function writeFiles(folder: string, files: Record<string, string | Buffer | object>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(
      join(folder, name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
  }
}

export function tsconfig(options: object = {}) {
  return {
    compilerOptions: {
      strict: true,
      target: 'es2022',
      module: 'nodenext',
      types: ['node'],
      skipLibCheck: true,
      rootDir: '.',
      outDir: 'out',
      ...options,
    },
  };
}
