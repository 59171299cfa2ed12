import { guardInheritedJson, readDeclarations } from '../decorators/declarations.js';
import type { Class } from '../markers.js';
import { type CheckMeta, type ClassMeta, columnsOf } from '../metadata.js';
import { className, fitName, looksMinified, nameProblem, snakeCase } from '../naming.js';
import type { EntityOptions } from '../options.js';
import { collectMembers } from './members.js';
import { BOOLEAN, isSql, mustBe, NAMES, type Report, reportTo, soundOptions } from './option-kinds.js';
import { FieldScanner } from './scan-fields.js';
import { scanRelations } from './scan-relations.js';

const CLASS_OPTIONS = { construct: BOOLEAN };
const ENTITY_OPTIONS = {
  ...CLASS_OPTIONS,
  renamedFrom: NAMES,
  checks: mustBe(
    'SQL expressions, by name or in a list',
    (checks) => typeof checks === 'object' && checks !== null && Object.values(checks).every(isSql),
  ),
};

/** The metadata of a class, which can be relied on only if there are no problems. */
export interface ScannedClass {
  meta: ClassMeta;
  problems: string[];
}

/** Turns the declarations of a class and its bases into metadata. */
export function scanClass(target: Class): ScannedClass {
  const name = className(target);
  const problems: string[] = [];
  const report = reportTo(problems, name);
  guardInheritedJson(target);

  const { properties, hooks } = collectMembers(target, problems);
  const relations = scanRelations(name, properties, problems);
  const foreignKeys = new Set(relations.flatMap((relation) => relation.keys));
  const { fields, fieldsByProperty, indexes } = new FieldScanner(name, foreignKeys, problems).scan(target, properties);
  const columns = Object.freeze(columnsOf(fields));
  const columnsByName = new Map(columns.map((column) => [column.name, column]));
  const { renamedFrom = [], checks = [], construct = true } = scanOptions(target, report);

  const meta: ClassMeta = Object.freeze({
    class: target,
    name,
    ...scanTable(target, report),
    renamedFrom: Object.freeze([renamedFrom].flat()),
    construct,
    fields,
    columns,
    primaryKey: Object.freeze(columns.filter((column) => column.primary)),
    relations,
    indexes,
    checks: scanChecks(checks),
    hooks: Object.freeze(hooks),
    field: (property: string) => fieldsByProperty.get(property),
    column: (columnName: string) => columnsByName.get(columnName),
  });
  return { meta, problems };
}

function scanOptions(target: Class, report: Report): EntityOptions {
  const { entity } = readDeclarations(target);
  if (!entity) {
    return {};
  }
  if (entity.table === false) {
    return soundOptions(entity.options, CLASS_OPTIONS, 'an option of a class without a table', report);
  }
  return soundOptions(entity.options, ENTITY_OPTIONS, 'an entity option', report);
}

function scanTable(target: Class, report: Report): Pick<ClassMeta, 'table' | 'hasDerivedTable'> {
  const { entity } = readDeclarations(target);
  if (!entity || entity.table === false) {
    return { table: undefined, hasDerivedTable: false };
  }
  if (entity.table !== undefined) {
    const problem = nameProblem(entity.table);
    if (problem) {
      report(problem);
    }
    return { table: String(entity.table), hasDerivedTable: false };
  }
  const name = className(target);
  if (looksMinified(name)) {
    report("this class name looks minified, so it cannot name a table. Write @Entity('its_table')");
  }
  return { table: fitName(snakeCase(name)), hasDerivedTable: true };
}

function scanChecks(checks: NonNullable<EntityOptions['checks']>): readonly CheckMeta[] {
  const areNamed = !Array.isArray(checks);
  return Object.freeze(
    Object.entries(checks).map(([key, sql]) => Object.freeze({ name: areNamed ? key : undefined, sql })),
  );
}
