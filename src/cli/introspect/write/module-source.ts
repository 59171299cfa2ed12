import type { Findings } from '../findings.js';
import { type ClassDraft, draftClasses, MARKER_TYPES } from './class-draft.js';
import { classSource } from './class-source.js';
import { Identifiers, kebabCase } from './identifiers.js';
import { addRelations } from './relation-source.js';

/** `index` holds the list. Windows keeps the others for devices, whatever the extension. */
const TAKEN_FILE_NAMES = ['index', 'aux', 'con', 'nul', 'prn'];

/** One module with a class for each table, and their list as `entities`. */
export function moduleSource({ tables, notes }: Findings): string {
  const sources = classSources(tables);
  const drafts = [...sources.keys()];
  return joined([notesComment(notes), libraryImport(drafts), ...sources.values(), entityList(drafts)]);
}

/**
 * The code of each file by its name: a module for each class, and an index that exports them and their list.
 * @param extension How an import ends the path of a file.
 */
export function folderSource({ tables, notes }: Findings, extension: string): Map<string, string> {
  const sources = classSources(tables);
  const drafts = [...sources.keys()];
  const fileNames = new Identifiers(TAKEN_FILE_NAMES);
  const stems = new Map(drafts.map((draft) => [draft, fileNames.claim(kebabCase(draft.name))]));
  const importOf = (draft: ClassDraft): string => `import { ${draft.name} } from './${stems.get(draft)}${extension}';`;
  const files = new Map<string, string>();
  for (const [draft, source] of sources) {
    const others = [...draft.relatedClasses].filter((other) => other !== draft);
    const imports = [libraryImport([draft]), ...others.map(importOf).sort()];
    files.set(`${stems.get(draft)}.ts`, joined([imports.join('\n'), source]));
  }
  const exports = `export {${nameLines(drafts)}};`;
  return files.set(
    'index.ts',
    joined([notesComment(notes), drafts.map(importOf).join('\n'), exports, entityList(drafts)]),
  );
}

function classSources(tables: Findings['tables']): Map<ClassDraft, string> {
  const drafts = draftClasses(tables);
  addRelations(drafts);
  return new Map([...drafts.values()].map((draft) => [draft, classSource(draft)]));
}

function joined(sections: readonly string[]): string {
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}

function notesComment(notes: readonly string[]): string {
  // A line break in a name would end the comment.
  const lines = notes.map((note) => `// - ${note.replace(/\s/g, ' ')}.`);
  return lines.length > 0 ? ['// Not mapped:', ...lines].join('\n') : '';
}

function libraryImport(drafts: readonly ClassDraft[]): string {
  const names = [...new Set(drafts.flatMap(({ imports }) => [...imports]))].sort();
  const specifiers = names.map((name) => (MARKER_TYPES.some((marker) => marker === name) ? `type ${name}` : name));
  return names.length > 0 ? `import { ${specifiers.join(', ')} } from 'mirrorm';` : '';
}

function entityList(drafts: readonly ClassDraft[]): string {
  return `export const entities = [${nameLines(drafts)}];`;
}

function nameLines(drafts: readonly ClassDraft[]): string {
  return `\n${drafts.map(({ name }) => `  ${name},\n`).join('')}`;
}
