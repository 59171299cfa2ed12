import { existsSync, rmSync, statSync } from 'node:fs';
import { type Config, open } from '../database/connect.js';
import { engineName } from '../engine/open-engine.js';
import { locate, MEMORY } from '../engine/sqlite/location.js';
import { type CopyOptions, type CopyResult, copyDatabase, sameDatabaseRefusal } from '../migrate/copy/copy-database.js';
import { type ConfigFlags, loadConfig } from './config/load-config.js';
import { counted, duration } from './migrate/figures.js';
import { labelled } from './migrate/plan-text.js';
import { Progress } from './migrate/progress.js';
import type { Output } from './output.js';
import { UsageError } from './usage-error.js';

export async function copy(output: Output, target: string, flags: ConfigFlags & { json?: boolean }): Promise<void> {
  const config = await loadConfig(flags);
  const file = checkTarget(config.url, target);
  const isNewFile = file !== undefined && !existsSync(file);
  const progress = new Progress(output.log);
  try {
    printResult(output, flags, await copyTo(target, config, progress.onEvent), progress.elapsed);
  } catch (error) {
    // A file that is not empty is another process's work.
    if (isNewFile && statSync(file, { throwIfNoEntry: false })?.size === 0) {
      rmSync(file);
    }
    throw error;
  } finally {
    progress.stop();
  }
}

/** Gives the target's file, if it is one. Two paths may lead to the same file. */
function checkTarget(source: string, target: string): string | undefined {
  const [from, to] = [fileOf(source), fileOf(target)];
  if (target.trim() === '' || to === MEMORY) {
    throw new UsageError('the target must be a file or a postgres:// URL, so that the copy lasts.');
  }
  const [here, there] = [from, to].map((file) => file && statSync(file, { bigint: true, throwIfNoEntry: false }));
  if (here && there && here.dev === there.dev && here.ino === there.ino) {
    throw sameDatabaseRefusal();
  }
  return to;
}

function fileOf(url: string): string | undefined {
  return engineName(url) === 'sqlite' ? locate(url).file : undefined;
}

async function copyTo(
  target: string,
  { url, ...config }: Config,
  onEvent: CopyOptions['onEvent'],
): Promise<CopyResult> {
  // Under 'check' an engine leaves the database's own settings as they are, so that a refusal changes nothing.
  const options = { ...config, migrate: 'check' as const, replicas: [], queryTimeout: undefined };
  const source = await open(url, { ...options, readonly: true });
  try {
    // What opens the source is not for another server or driver to see.
    const { engine, schema } = await open(target, {
      ...options,
      readonly: false,
      password: undefined,
      ssl: undefined,
      onConnect: engineName(url) === engineName(target) ? config.onConnect : undefined,
      schema: /[?&]schema=/.test(target) ? undefined : config.schema,
    });
    return await copyDatabase(source.engine, engine, { schema, migrate: config.migrate, onEvent }).finally(() =>
      engine.close(),
    );
  } finally {
    await source.engine.close();
  }
}

function printResult(
  output: Output,
  flags: { json?: boolean },
  { tables, notices }: CopyResult,
  elapsed: number,
): void {
  const { result } = output;
  const rows = tables.reduce((sum, table) => sum + table.rows, 0);
  output.report(flags, { tables, rows, notices }, [
    ...tables.map((table) => `${result.paint('green', 'copied')} ${table.name} (${counted(table.rows, 'row')})`),
    ...labelled(result, 'yellow', 'notice', notices),
    `Copied ${counted(rows, 'row')} of ${counted(tables.length, 'table')} in ${duration(elapsed)}.`,
  ]);
}
