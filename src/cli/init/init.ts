import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Channel } from '../channel.js';
import { findConfig } from '../config/load-config.js';
import type { Output } from '../output.js';
import { messageOf, UsageError } from '../usage-error.js';
import { findProject, type Project } from './find-project.js';
import { configText, entityText } from './first-files.js';
import { chooseLayout } from './layout.js';
import { type NextStep, nextSteps } from './next-steps.js';

/** Writes a config and a first entity that fit the project in the working folder. It replaces no file. */
export function init({ result }: Output): void {
  const existing = findConfig();
  if (existing !== undefined) {
    result.line(`${existing} is there already, so nothing was written.`);
    return;
  }
  const project = findProject(process.cwd());
  const layout = chooseLayout(project);
  result.line(result.paint('bold', `Found ${describeProject(project)}.`));

  // The entity comes first: should it fail, no config is left behind to stop the next attempt.
  const withEntity = !existsSync(layout.entityPath);
  if (withEntity) {
    createFile(result, layout.entityPath, entityText(project, layout));
  } else {
    result.line(`${result.paint('yellow', 'kept')} ${layout.entityPath}`);
  }
  createFile(result, layout.configPath, configText(project, layout, withEntity));

  const listEntities = withEntity ? [] : [{ text: `List your entities in ${layout.configPath}.` }];
  printSteps(result, [...listEntities, ...nextSteps(project, layout)]);
}

function describeProject({ typescript, framework, isModule }: Project): string {
  const language = typescript ? 'TypeScript' : 'JavaScript';
  const modules = isModule ? 'ES modules' : 'CommonJS';
  return `a ${language} project with ${framework ?? modules}`;
}

function createFile(result: Channel, path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
  } catch (cause) {
    throw new UsageError(`cannot write ${path}: ${messageOf(cause)}.`, { cause });
  }
  result.line(`${result.paint('green', 'wrote')} ${path}`);
}

function printSteps(result: Channel, steps: readonly NextStep[]): void {
  result.line(`\n${result.paint('bold', 'Next:')}`);
  for (const [position, { text, code = [] }] of steps.entries()) {
    result.line(`${position + 1}. ${text}`);
    for (const line of code) {
      result.line(`     ${result.paint('cyan', line)}`);
    }
  }
}
