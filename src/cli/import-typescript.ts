import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, parse, relative } from 'node:path';
import { createJiti } from 'jiti';

/**
 * Imports a TypeScript module and what it imports. Reflected column types must be the ones that the application sees,
 * and only a type checker knows them, so the project's own tsc compiles the files and jiti merely loads them.
 */
export async function importTypeScript<T>(path: string): Promise<T> {
  const scratch = mkdtempSync(join(tmpdir(), 'mirrorm-'));
  const { root } = parse(path);
  try {
    const tsconfig = nearestTsconfig(dirname(path));
    compile(path, tsconfig, scratch);
    const plain = createJiti(path, { fsCache: false });
    const transform = (options: Parameters<typeof plain.transform>[0]): { code: string } => {
      const compiled = join(scratch, relative(root, options.filename ?? '')).replace(/\.([cm]?)ts$/, '.$1js');
      const source = options.ts && existsSync(compiled) ? readFileSync(compiled, 'utf8') : options.source;
      // Left to itself, jiti would reflect bigint as Number. No type at all is an error that says what to write.
      return {
        code: plain
          .transform({ ...options, source })
          .replaceAll('Reflect.metadata("design:type"', 'Reflect.metadata("unused"'),
      };
    };
    const options = { fsCache: false, transform, tsconfigPaths: tsconfig ?? false, nativeModules: ['mirrorm'] };
    return await createJiti(path, options).import<T>(path);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function nearestTsconfig(folder: string): string | undefined {
  const candidate = join(folder, 'tsconfig.json');
  return existsSync(candidate) ? candidate : dirname(folder) === folder ? undefined : nearestTsconfig(dirname(folder));
}

/** Type errors are the build's business, and do not keep tsc from writing its output. */
function compile(path: string, tsconfig: string | undefined, outDir: string): void {
  let tsc: string;
  try {
    tsc = join(dirname(createRequire(path).resolve('typescript/package.json')), 'bin', 'tsc');
  } catch {
    return;
  }
  const off = [
    'noEmit',
    'noEmitOnError',
    'emitDeclarationOnly',
    'declaration',
    'declarationMap',
    'composite',
    'incremental',
    'sourceMap',
  ];
  const compilerOptions = {
    ...(tsconfig ? {} : { experimentalDecorators: true, module: 'preserve' }),
    ...Object.fromEntries(off.map((option) => [option, false])),
    emitDecoratorMetadata: true,
    noCheck: true,
    target: 'es2022',
    rootDir: parse(path).root,
    outDir,
  };
  const project = join(outDir, 'tsconfig.json');
  writeFileSync(project, JSON.stringify({ extends: tsconfig, compilerOptions, files: [path], include: [] }));
  spawnSync(process.execPath, [tsc, '--project', project], { stdio: 'ignore' });
}
