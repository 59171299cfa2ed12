import { rmSync, statSync } from 'node:fs';
import { type Config, type ConnectOptions, open } from '../database/connect.js';
import type { Engine } from '../engine/engine.js';
import { emptyIfMissing, engineName } from '../engine/open-engine.js';
import { type CopyResult, copyDatabase, placeOf } from '../migrate/copy/copy-database.js';
import { type ConfigFlags, loadConfig } from './config/load-config.js';
import { counted, duration } from './migrate/figures.js';
import { labelled } from './migrate/plan-text.js';
import { Progress } from './migrate/progress.js';
import type { Output } from './output.js';
import { UsageError } from './usage-error.js';

export async function copy(output: Output, url: string, flags: ConfigFlags & { json?: boolean }): Promise<void> {
  const config = await loadConfig(flags);
  const { engine: source, schema } = await open(config.url, { ...sharedOptions(config), readonly: true });
  const progress = new Progress(output.log);
  try {
    const options = { schema, migrate: config.migrate, onEvent: progress.onEvent };
    const result = await withTarget(url, config, (target) => copyDatabase(source, target, options));
    printResult(output, flags, result, progress.elapsed);
  } finally {
    progress.stop();
    await source.close();
  }
}

/** Under 'check' an engine leaves the database's own settings as they are, so that a refusal changes nothing. */
function sharedOptions({ url: _, ...options }: Config): ConnectOptions {
  return { ...options, migrate: 'check', replicas: [], queryTimeout: undefined };
}

/** What opens the source is not for another server or driver to see. */
function targetOptions(url: string, config: Config): ConnectOptions {
  return {
    ...sharedOptions(config),
    readonly: false,
    password: undefined,
    ssl: undefined,
    onConnect: engineName(url) === engineName(config.url) ? config.onConnect : undefined,
    schema: /[?&]schema=/.test(url) ? undefined : config.schema,
  };
}

/** Opening makes a missing file, which is removed again if nothing was written to it. */
async function withTarget<T>(url: string, config: Config, work: (target: Engine) => Promise<T>): Promise<T> {
  const wasMissing = emptyIfMissing(url) !== url;
  const { engine } = await open(url, targetOptions(url, config));
  let file: string | undefined;
  try {
    const place = await placeOf(engine);
    if (!place) {
      throw new UsageError('the target must be a file or a postgres:// URL, so that the copy lasts.');
    }
    file = place.file;
    return await work(engine);
  } finally {
    await engine.close();
    if (wasMissing && file && statSync(file, { throwIfNoEntry: false })?.size === 0) {
      rmSync(file);
    }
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
