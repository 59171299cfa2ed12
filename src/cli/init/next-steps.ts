import type { PackageManager, Project } from './find-project.js';
import { defaultUrl, importLine } from './first-files.js';
import { isBundled, type Layout } from './layout.js';

/** One thing to do, and the commands or code for it. */
export interface NextStep {
  text: string;
  code?: string[];
}

const COMMANDS: Record<PackageManager, { add: string; run: string }> = {
  npm: { add: 'npm install', run: 'npx' },
  pnpm: { add: 'pnpm add', run: 'pnpm' },
  yarn: { add: 'yarn add', run: 'yarn' },
  bun: { add: 'bun add', run: 'bunx' },
};

export function nextSteps(project: Project, layout: Layout): NextStep[] {
  const { run } = COMMANDS[project.packageManager];
  return [
    ...installSteps(project),
    databaseStep(project),
    { text: 'See the SQL that the first start will run:', code: [`${run} mirrorm migrate plan`] },
    connectStep(project, layout),
    ...developmentSteps(project),
    ...decoratorSteps(project, layout),
  ];
}

function installSteps(project: Project): NextStep[] {
  const { add } = COMMANDS[project.packageManager];
  const isMissing = (name: string): boolean => !project.lists(name) && !project.canImport(name);
  const code: string[] = [];
  if (isMissing('mirrorm')) {
    code.push(`${add} <git URL or tarball of mirrorm>`);
  }
  if (project.typescript && isMissing('@types/node')) {
    code.push(`${add} -D @types/node`);
  }
  return code.length > 0 ? [{ text: 'Install what the files need:', code }] : [];
}

function databaseStep(project: Project): NextStep {
  const url = defaultUrl(project);
  if (project.lists('pg')) {
    return { text: `Set DATABASE_URL, or create the database ${url}.` };
  }
  return {
    text: `Add ${url}* to .gitignore. For PostgreSQL in place of that SQLite file, install pg and set DATABASE_URL.`,
  };
}

function connectStep(project: Project, layout: Layout): NextStep {
  const { imports = '{ connect }', statement, use } = connectionOf(project, layout);
  return {
    text: `Connect in a file such as ${layout.connectPath}, and ${use}. Connecting also migrates.`,
    code: [
      importLine(layout, imports, 'mirrorm'),
      importLine(layout, 'config', layout.configImport),
      'const { url, ...options } = config;',
      statement,
    ],
  };
}

/** The statement that connects, and how the rest of the application uses what it exports. */
function connectionOf(project: Project, layout: Layout): { imports?: string; statement: string; use: string } {
  const exported = layout.usesRequire ? 'exports.database' : 'export const database';
  if (project.framework === 'NestJS') {
    const statement = `${exported} = { provide: Database, useFactory: () => connect(url, options) };`;
    return { imports: '{ connect, Database }', statement, use: "list database among a module's providers" };
  }
  if (isBundled(project)) {
    return { statement: `${exported} = () => connect(url, options);`, use: 'await database() in server code' };
  }
  if (project.isModule) {
    return { statement: 'export const db = await connect(url, options);', use: 'import db elsewhere' };
  }
  return { statement: `${exported} = connect(url, options);`, use: 'await database elsewhere' };
}

/** The development servers of Next.js and Vite set NODE_ENV themselves. */
function developmentSteps(project: Project): NextStep[] {
  const text = 'Set NODE_ENV=development while you develop, so that undoing an edit undoes its migration.';
  return isBundled(project) ? [] : [{ text }];
}

function decoratorSteps({ typescript }: Project, { usesDecorators }: Layout): NextStep[] {
  if (!typescript || usesDecorators) {
    return [];
  }
  const text = `If you prefer decorators to defineEntity, compile with this among the compilerOptions of ${typescript.file}:`;
  return [{ text, code: ['"experimentalDecorators": true'] }];
}
