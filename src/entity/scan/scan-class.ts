import { guardInheritedJson, readDeclarations } from '../decorators/declarations.js';
import type { Class } from '../markers.js';
import { type CheckMeta, type ClassMeta, columnsOf } from '../metadata.js';
import { className, fitName, nameProblem, qualifiedName, snakeCase } from '../naming.js';
import { type EntityOptions, NAMINGS } from '../options.js';
import { isReadOnly } from '../read-only.js';
import { collectMembers } from './members.js';
import { BOOLEAN, isSql, mustBe, NAME, NAMES, oneOf, type Report, reportTo, soundOptions } from './option-kinds.js';
import { FieldScanner } from './scan-fields.js';
import { scanRelations } from './scan-relations.js';

const ENTITY_OPTIONS = {
  construct: BOOLEAN,
  helperIndexes: BOOLEAN,
  schema: NAME,
  naming: oneOf(NAMINGS),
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

  const options = scanOptions(target, report);
  const { schema, naming = 'snake_case', renamedFrom = [], checks = [], construct = true } = options;
  const { properties, hooks } = collectMembers(target, problems);
  const relations = scanRelations(name, properties, problems);
  const foreignKeys = new Set(relations.flatMap((relation) => relation.keys));
  const scanner = new FieldScanner(name, naming, foreignKeys, problems);
  const { fields, fieldsByProperty, indexes } = scanner.scan(target, properties);
  const columns = Object.freeze(columnsOf(fields));
  const columnsByName = new Map(columns.map((column) => [column.name, column]));
  const { bareTable, hasDerivedTable } = scanTable(target, report);

  const meta: ClassMeta = Object.freeze({
    class: target,
    name,
    table: bareTable && qualifiedName(schema, bareTable),
    schema,
    bareTable,
    readOnly: isReadOnly(target),
    hasDerivedTable,
    renamedFrom: Object.freeze([renamedFrom].flat().map((former) => qualifiedName(schema, former))),
    construct,
    helperIndexes: options.helperIndexes === true,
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
  return entity ? soundOptions(entity.options, ENTITY_OPTIONS, 'an entity option', report) : {};
}

function scanTable(target: Class, report: Report): Pick<ClassMeta, 'bareTable' | 'hasDerivedTable'> {
  const { entity } = readDeclarations(target);
  if (!entity || entity.table === false) {
    return { bareTable: undefined, hasDerivedTable: false };
  }
  if (entity.table !== undefined) {
    const problem = nameProblem(entity.table);
    if (problem) {
      report(problem);
    }
    return { bareTable: String(entity.table), hasDerivedTable: false };
  }
  return { bareTable: fitName(snakeCase(className(target))), hasDerivedTable: true };
}

function scanChecks(checks: NonNullable<EntityOptions['checks']>): readonly CheckMeta[] {
  const areNamed = !Array.isArray(checks);
  return Object.freeze(
    Object.entries(checks).map(([key, sql]) => Object.freeze({ name: areNamed ? key : undefined, sql })),
  );
}
