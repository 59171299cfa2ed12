import type { RelationDeclaration } from '../decorators/declarations.js';
import type { RelationMeta } from '../metadata.js';
import type { OwnedMember } from './members.js';
import { BOOLEAN, mustBe, NAME, NAMES, oneOf, type Report, reportTo, soundOptions, TEXT } from './option-kinds.js';

const ACTION = oneOf(['no action', 'restrict', 'cascade', 'set null']);
const KEY_OPTIONS = {
  onDelete: ACTION,
  onUpdate: ACTION,
  deferrable: BOOLEAN,
  references: NAMES,
  index: BOOLEAN,
  constraint: BOOLEAN,
};
const INVERSE_OPTIONS = { inverse: TEXT };
const MANY_TO_MANY_OPTIONS = {
  ...INVERSE_OPTIONS,
  table: NAME,
  renamedFrom: NAMES,
  through: mustBe('an arrow function: () => TheClass', isClassGetter),
  from: TEXT,
  to: TEXT,
};

/** The relations of one class, each on its own. `resolveJoins` checks them against the classes that they lead to. */
export function scanRelations(
  owner: string,
  properties: ReadonlyMap<string, OwnedMember>,
  problems: string[],
): readonly RelationMeta[] {
  const relations: RelationMeta[] = [];
  for (const [property, { declaration, declaredBy }] of properties) {
    if (!('via' in declaration)) {
      continue;
    }
    const { kind, target } = declaration;
    const via = [declaration.via ?? []].flat();
    const startsAtColumn = properties.get(via[0]!)?.declaration.kind === 'column';
    const holdsKey = kind === 'manyToOne' || (kind === 'oneToOne' && startsAtColumn);
    const keys = Object.freeze(holdsKey ? via : []);
    const inverse = holdsKey ? undefined : via[0];
    const options = Object.freeze(scanOptions(declaration, holdsKey, reportTo(problems, `${owner}.${property}`)));
    relations.push(Object.freeze({ kind, property, target, keys, inverse, options, declaredBy }));
  }
  return Object.freeze(relations);
}

function scanOptions(declaration: RelationDeclaration, holdsKey: boolean, report: Report): RelationMeta['options'] {
  const keylessOptions = declaration.kind === 'manyToMany' ? MANY_TO_MANY_OPTIONS : INVERSE_OPTIONS;
  return soundOptions<RelationMeta['options']>(
    declaration.options,
    holdsKey ? KEY_OPTIONS : keylessOptions,
    'an option of this side of this kind of relation',
    report,
  );
}

/** A class given in place of the function would throw when it is called. */
function isClassGetter(value: unknown): boolean {
  return typeof value === 'function' && !Function.prototype.toString.call(value).startsWith('class');
}
