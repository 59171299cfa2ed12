import type { IndexDeclaration } from '../decorators/declarations.js';
import type { FieldMeta, IndexMeta, IndexPart } from '../metadata.js';
import type { IndexOptions } from '../options.js';
import { BOOLEAN, isObject, isSql, isText, mustBe, NAME, type Report, soundOptions } from './option-kinds.js';

/** The method is written into SQL without quotes. */
const METHOD_NAME = /^[a-z_]\w{0,62}$/i;

const INDEX_OPTIONS = {
  name: NAME,
  unique: BOOLEAN,
  where: mustBe('SQL in a string', (value) => value === '' || isSql(value)),
  using: mustBe("the name of an index method, such as 'gin'", (value) => isText(value) && METHOD_NAME.test(value)),
};

type FieldLookup = (property: string) => FieldMeta | undefined;

export function scanIndex(declaration: IndexDeclaration, fieldOf: FieldLookup, report: Report): IndexMeta | undefined {
  const options = soundOptions<IndexOptions>(declaration.options, INDEX_OPTIONS, 'an index option', report);
  const parts = declaration.properties.flatMap((entry) => partsOf(entry, fieldOf));
  if (parts.length === 0 || !parts.every((part) => part !== undefined)) {
    report("each entry must be the property of a column, { property: 'desc' } or { expression: 'some SQL' }");
    return undefined;
  }
  if (options.where === '') {
    delete options.where;
  }
  if (options.using) {
    options.using = options.using.toLowerCase();
  }
  const columns = parts.flatMap((part) => part.column ?? []);
  return Object.freeze({ ...options, parts: Object.freeze(parts), columns: Object.freeze(columns) });
}

/** Names an index in a problem, as it was written. */
export function indexLabel({ properties }: IndexDeclaration): string {
  const entries = properties.map((entry) => (isObject(entry) ? JSON.stringify(entry) : String(entry)));
  return `@Index(${entries.join(', ')})`;
}

/** `undefined` stands for a part that is not understood. */
function partsOf(entry: unknown, fieldOf: FieldLookup): (IndexPart | undefined)[] {
  if (isText(entry)) {
    return [columnPart(fieldOf(entry), 'asc')];
  }
  if (!isObject(entry) || Object.keys(entry).length === 0) {
    return [undefined];
  }
  // A direction is never an expression, so a property may be called `expression` too.
  if ('expression' in entry && !isDirection(entry.expression)) {
    return [expressionPart(entry)];
  }
  return Object.entries(entry).map(([property, direction]) => columnPart(fieldOf(property), direction));
}

function columnPart(field: FieldMeta | undefined, direction: unknown): IndexPart | undefined {
  if (field?.kind !== 'column' || !isDirection(direction)) {
    return undefined;
  }
  return Object.freeze({ column: field, descending: direction === 'desc' });
}

function expressionPart({ expression, order = 'asc', ...unknown }: Record<string, unknown>): IndexPart | undefined {
  if (!isSql(expression) || !isDirection(order) || Object.keys(unknown).length > 0) {
    return undefined;
  }
  return Object.freeze({ expression, descending: order === 'desc' });
}

function isDirection(value: unknown): boolean {
  return value === 'asc' || value === 'desc';
}
