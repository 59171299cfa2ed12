import { expect } from 'vitest';
import { cli } from '../cli/in-process.js';
import { scratchFolder } from '../support/engines.js';
import { writeFiles } from '../support/processes.js';

/** A project with the entities that `introspect` writes for a database. Gives a way to run commands that must succeed. */
export async function adoptedProject(url: string, options: object = {}) {
  const folder = scratchFolder(true);
  const ok = async (...args: string[]) => {
    const { code, stdout, stderr } = await cli(folder, ...args);
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  await ok('introspect', url, '--out', 'entities.ts');
  writeFiles(folder, {
    'tsconfig.json': { compilerOptions: { target: 'es2022', module: 'nodenext', experimentalDecorators: true } },
    'mirrorm.config.ts': `import { entities } from './entities.js';
      export default { ...${JSON.stringify({ url, ...options })}, entities };`,
  });
  return ok;
}
