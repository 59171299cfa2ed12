import {
  type EmbeddedDeclaration,
  hideInherited,
  lineage,
  type Member,
  readDeclarations,
} from './decorators/declarations.js';
import type { Class } from './markers.js';
import {
  type ClassMeta,
  type ColumnMeta,
  columnsOf,
  type EmbeddedMeta,
  type FieldMeta,
  type HookEvent,
  type IndexMeta,
  type RelationMeta,
} from './metadata.js';
import { className, fitName, looksMinified, nameProblem, snakeCase } from './naming.js';
import { type ColumnSite, scanColumn } from './scan-column.js';

const KINDS = ['column', 'embedded', 'manyToOne', 'oneToOne', 'oneToMany', 'manyToMany'];

type OwnedMember = Member & { declaredBy: Class };
type Nesting = Pick<ColumnSite, 'path' | 'prefixes' | 'insideNullable'> & { around: readonly Class[] };

/** The results that grow while the fields of a class and of its embedded classes are scanned. */
interface Scan {
  name: string;
  problems: string[];
  fields: Map<string, FieldMeta>;
  indexes: IndexMeta[];
  foreignKeys: Set<string>;
}

/** Turns the declarations of a class and its bases into metadata, which is sound if there are no problems. */
export function scanClass(target: Class): { meta: ClassMeta; problems: string[] } {
  const name = className(target);
  const scan: Scan = { name, problems: [], fields: new Map(), indexes: [], foreignKeys: new Set() };
  const members = collectMembers(target, scan.problems);
  const relations = scanRelations(members, scan);
  const fields = scanFields(target, members, { path: [], prefixes: [''], insideNullable: false, around: [] }, scan);
  const columns = Object.freeze(columnsOf(fields));
  const byName = new Map(columns.map((column) => [column.name, column]));
  const { entity } = readDeclarations(target);
  const { renamedFrom = [], checks = [], construct = true, ...unknown } = entity?.options ?? {};
  for (const option of Object.keys(unknown)) {
    scan.problems.push(`${name}: "${option}" is not an entity option.`);
  }
  for (const key of scan.foreignKeys) {
    if (scan.fields.get(key)?.kind !== 'column') {
      scan.problems.push(`${name}.${key}: a relation's key must be a @Column.`);
    }
  }
  const meta: ClassMeta = Object.freeze({
    class: target,
    name,
    table: entity && (entity.table ?? fitName(snakeCase(name))),
    renamedFrom: Object.freeze([renamedFrom].flat()),
    construct,
    fields,
    columns,
    primaryKey: Object.freeze(columns.filter((column) => column.primary)),
    relations,
    indexes: Object.freeze(scan.indexes),
    checks: Object.freeze(
      Object.entries(checks).map(([key, sql]) => Object.freeze({ name: Array.isArray(checks) ? undefined : key, sql })),
    ),
    hooks: scanHooks(target, scan),
    field: (property: string) => scan.fields.get(property),
    column: (column: string) => byName.get(column),
  });
  if (entity && entity.table === undefined && looksMinified(name)) {
    scan.problems.push(
      `${name}: this class name looks minified, so it cannot name a table. Write @Entity('its_table').`,
    );
  }
  const badName = entity?.table === undefined ? undefined : nameProblem(entity.table);
  if (badName) {
    scan.problems.push(`${name}: ${badName}.`);
  }
  return { meta, problems: scan.problems };
}

/** A subclass that declares a property again replaces it, in its place. */
function collectMembers(target: Class, problems: string[]): Map<string, OwnedMember> {
  const members = new Map<string, OwnedMember>();
  for (const declaredBy of lineage(target)) {
    for (const member of readDeclarations(declaredBy).members) {
      const { key, declaration } = member;
      const report = (problem: string): number => problems.push(`${className(declaredBy)}.${String(key)}: ${problem}.`);
      if (member.obstacle || typeof key === 'symbol') {
        report(`a ${member.obstacle ?? 'symbol'} member cannot be mapped. Make it an ordinary instance member`);
      } else if (declaration.kind === 'hook') {
      } else if (!KINDS.includes(declaration.kind)) {
        report(`"${declaration.kind}" is not a kind of relation`);
      } else if (key.includes('.') || key in Object.prototype) {
        report('this cannot be the name of a property. Rename it');
      } else if (members.get(key)?.declaredBy === declaredBy) {
        report('it is declared twice. Keep one declaration');
      } else if (
        declaration.kind !== 'column' &&
        (typeof declaration.target !== 'function' || declaration.target.prototype)
      ) {
        report('give the other class as an arrow function: () => TheClass');
      } else {
        members.set(key, { declaredBy, ...member });
      }
    }
  }
  hideInherited(target);
  return members;
}

function scanRelations(members: Map<string, OwnedMember>, scan: Scan): readonly RelationMeta[] {
  const relations: RelationMeta[] = [];
  for (const [property, { declaration, declaredBy }] of members) {
    if (!('via' in declaration)) {
      continue;
    }
    const { kind, target } = declaration;
    const via = [declaration.via ?? []].flat();
    const holdsKey =
      kind === 'manyToOne' || (kind === 'oneToOne' && members.get(via[0]!)?.declaration.kind === 'column');
    const keys = Object.freeze(holdsKey ? via : []);
    for (const key of keys) {
      scan.foreignKeys.add(key);
    }
    const options = Object.freeze({ ...declaration.options });
    const inverse = holdsKey ? undefined : via[0];
    relations.push(Object.freeze({ kind, property, target, keys, inverse, options, declaredBy }));
  }
  return Object.freeze(relations);
}

function scanFields(
  owner: Class,
  members: Map<string, OwnedMember>,
  nesting: Nesting,
  scan: Scan,
): readonly FieldMeta[] {
  const keyCount = [...members.values()].filter(
    ({ declaration }) => 'primary' in declaration && declaration.primary,
  ).length;
  const { prefixes, insideNullable } = nesting;
  const fields: FieldMeta[] = [];
  for (const [key, { declaration, declaredBy, reflected }] of members) {
    const path = [...nesting.path, key];
    const property = path.join('.');
    const report = (problem: string): void => void scan.problems.push(`${scan.name}.${property}: ${problem}.`);
    let field: FieldMeta | undefined;
    if (declaration.kind === 'column') {
      const soleKey = keyCount === 1 && declaration.primary === true;
      const foreignKey = scan.foreignKeys.has(property);
      field = scanColumn(declaration, {
        path,
        prefixes,
        insideNullable,
        declaredBy,
        reflected,
        soleKey,
        foreignKey,
        report,
      });
    } else if (declaration.kind === 'embedded') {
      field = scanEmbedded(declaration, declaredBy, { ...nesting, path, around: [...nesting.around, owner] }, scan);
      if (!field) {
        report('an embedded class must have columns and cannot contain itself');
      }
    } else if (nesting.path.length > 0) {
      report('a relation cannot be embedded. Declare it on the entity');
    }
    if (field) {
      fields.push(field);
    }
    if (field) {
      scan.fields.set(property, field);
    }
  }
  for (const { properties, options } of lineage(owner).flatMap((each) => readDeclarations(each).indexes)) {
    const columns = properties.map((property) => scan.fields.get([...nesting.path, property].join('.')));
    const problem =
      columns.length === 0 || columns.some((column) => column?.kind !== 'column')
        ? 'each entry must be the property of a column'
        : options.name !== undefined && nameProblem(options.name);
    if (problem) {
      scan.problems.push(`${scan.name}: @Index(${properties.join(', ')}): ${problem}.`);
    } else {
      scan.indexes.push(Object.freeze({ ...options, columns: Object.freeze(columns as ColumnMeta[]) }));
    }
  }
  return Object.freeze(fields);
}

function scanEmbedded(
  { target, options }: EmbeddedDeclaration,
  declaredBy: Class,
  { path, around, ...outer }: Nesting,
  scan: Scan,
): EmbeddedMeta | undefined {
  const embedded = target();
  if (typeof embedded !== 'function' || around.includes(embedded)) {
    return undefined;
  }
  const key = path.at(-1)!;
  const nullable = options.nullable === true;
  for (const option of Object.keys(options).filter((name) => !['prefix', 'nullable', 'renamedFrom'].includes(name))) {
    scan.problems.push(`${scan.name}.${path.join('.')}: "${option}" is not an option of an embedded object.`);
  }
  const own = [options.prefix ?? `${snakeCase(key)}_`, ...[options.renamedFrom ?? []].flat()];
  const prefixes = outer.prefixes.flatMap((prefix) => own.map((part) => prefix + part));
  const nesting = { path, around, prefixes, insideNullable: outer.insideNullable || nullable };
  const fields = scanFields(embedded, collectMembers(embedded, scan.problems), nesting, scan);
  if (fields.length === 0) {
    return undefined;
  }
  return Object.freeze({
    kind: 'embedded',
    property: path.join('.'),
    path: Object.freeze(path),
    key,
    nullable,
    declaredBy,
    class: embedded,
    construct: readDeclarations(embedded).entity?.options.construct ?? true,
    fields,
    columns: Object.freeze(columnsOf(fields)),
  });
}

function scanHooks(target: Class, scan: Scan): ClassMeta['hooks'] {
  const hooks: Partial<Record<HookEvent, readonly string[]>> = {};
  for (const { key, declaration, obstacle } of lineage(target).flatMap((each) => readDeclarations(each).members)) {
    if (declaration.kind !== 'hook' || obstacle || typeof key === 'symbol') {
      continue;
    }
    const { event } = declaration;
    if (
      !/^((before|after)(Insert|Update|Delete)|afterLoad)$/.test(event) ||
      typeof target.prototype[key] !== 'function'
    ) {
      scan.problems.push(`${scan.name}.${key}: a hook must be a method, for an event such as beforeInsert.`);
    }
    hooks[event] = Object.freeze([...new Set([...(hooks[event] ?? []), key])]);
  }
  return Object.freeze(hooks);
}
