import { mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { scratchFolder } from '../support/engines.js';
import { writeFiles } from '../support/processes.js';
import { ROOT } from '../support/root.js';

/** A user's project outside this one, with these files, and with only mirrorm and these packages installed. */
export function userProject(files: Parameters<typeof writeFiles>[1], packages: string[] = []) {
  const folder = realpathSync(scratchFolder());
  for (const name of ['mirrorm', ...packages]) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(name === 'mirrorm' ? ROOT : join(ROOT, 'node_modules', name), link, 'junction');
  }
  writeFiles(folder, files);
  return folder;
}
