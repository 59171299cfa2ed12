import type { Project, TypeScriptSettings } from './find-project.js';

/** Where the first files go, and in which syntax, so that they work in the project as it is. */
export interface Layout {
  configPath: string;
  entityPath: string;
  /** The file that is suggested for the call of `connect`. */
  connectPath: string;
  /** The entity's path as the config imports it. */
  entityImport: string;
  /** The config's path as the file at `connectPath` imports it. */
  configImport: string;
  /** Whether the files use `require` and `module.exports`. */
  usesRequire: boolean;
  /** Whether the entity has decorators, as opposed to a call of `defineEntity`. */
  usesDecorators: boolean;
}

export function chooseLayout(project: Project): Layout {
  const { typescript, hasSourceFolder } = project;
  const extension = fileExtension(project);
  const inImports = importExtension(project, extension);
  const source = hasSourceFolder ? 'src/' : '';
  const isConfigOutsideSource = hasSourceFolder && !typescript?.buildsOnlySource;
  return {
    configPath: `${isConfigOutsideSource ? '' : source}mirrorm.config${extension}`,
    entityPath: `${source}entities/note${extension}`,
    connectPath: `${source}database${extension}`,
    entityImport: `./${isConfigOutsideSource ? source : ''}entities/note${inImports}`,
    configImport: `${isConfigOutsideSource ? '..' : '.'}/mirrorm.config${inImports}`,
    usesRequire: extension === '.js' && !project.isModule,
    usesDecorators: typescript !== undefined && compilesDecorators(project, typescript),
  };
}

/** Whether a bundler reads the source, and reloads it on each edit. */
export function isBundled({ framework }: Project): boolean {
  return framework === 'Next.js' || framework === 'Vite';
}

function fileExtension(project: Project): string {
  const { typescript, isModule } = project;
  if (!typescript) {
    // A bundler takes `import` in any file, but Node, which loads the config for the command, goes by the extension.
    return isBundled(project) && !isModule ? '.mjs' : '.js';
  }
  // Under verbatimModuleSyntax, tsc refuses `import` and `export` in a file that it takes for CommonJS.
  const refusesImport = !isModule && typescript.options.verbatimModuleSyntax && resolvesAsNode(typescript);
  return refusesImport ? '.mts' : '.ts';
}

/** How the project's imports end the path of a file with this extension. */
export function importExtension(project: Project, extension: string): string {
  const { typescript, isModule } = project;
  if (!typescript) {
    return extension;
  }
  const isCommonJs = !isModule && extension === '.ts';
  const { allowImportingTsExtensions, rewriteRelativeImportExtensions } = typescript.options;
  if (isCommonJs || (isBundled(project) && !resolvesAsNode(typescript))) {
    return '';
  }
  return allowImportingTsExtensions || rewriteRelativeImportExtensions ? extension : extension.replace('ts', 'js');
}

function resolvesAsNode({ options }: TypeScriptSettings): boolean {
  return /^node(\d\d|next)$/i.test(options.module ?? '');
}

function compilesDecorators(project: Project, { options }: TypeScriptSettings): boolean {
  if (options.experimentalDecorators) {
    return true;
  }
  // Standard decorators must be compiled away. Bundlers, Node's type stripping and the target ESNext leave them in.
  const stripsTypes = options.erasableSyntaxOnly || options.rewriteRelativeImportExtensions;
  const mayRunUncompiled = stripsTypes || options.allowImportingTsExtensions;
  return !isBundled(project) && !mayRunUncompiled && options.target?.toLowerCase() !== 'esnext';
}
