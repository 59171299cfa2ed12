import type { Connection } from '../../connection.js';
import { typeOf } from './column-types.js';

/** The real type of a column. For a domain, it is the type that the domain is based on. */
export interface StoredType {
  /** As `format_type` spells it. */
  type: string;
  /** A name for casts, which finds the type on any search path. */
  castName: string;
  isDomain: boolean;
  isEnum: boolean;
  /** The type has a `=`; for an array, the type of its items. */
  isComparable: boolean;
  /** It has a `<` as well, which `hstore` for one has not. */
  isOrdered: boolean;
}

/** A type as a column declares it: its name with any limits, and its OID. */
export interface DeclaredType {
  declared: string;
  oid: number;
}

/**
 * The types that a B-tree can hold and whose operators need no schema, each with the name of its "less than", which is
 * strategy 1. `cidr` and `varchar` borrow the operators of another type.
 */
const OPERATORS = `select opcintype, oprname from pg_opclass o
      join pg_amop on (amopfamily, amoplefttype, amoprighttype, amopstrategy) = (opcfamily, opcintype, opcintype, 1)
      join pg_operator p on p.oid = amopopr
    where opcdefault and opcmethod = (select oid from pg_am where amname = 'btree') and pg_opclass_is_visible(o.oid)
  union all select unnest(array['cidr', 'varchar']::regtype[]), '<'`;

/** `layers` has each given type, and after a domain the type under it. */
const TYPES = `with recursive layers (declared, id, name) as (
      select declared, id, declared from unnest($1::text[], $2::oid[]) given (declared, id)
      union all select declared, typbasetype, format_type(typbasetype, typtypmod)
        from layers join pg_type on oid = id and typtype = 'd')
  select declared, name, format('%s.%I', t.typnamespace::regnamespace, t.typname), t.typtype = 'e',
      case when coalesce(item.typtype, t.typtype) in ('e', 'r', 'm') then '<' else less end
    from layers join pg_type t on t.oid = id and t.typtype <> 'd'
      left join pg_type item on item.oid = t.typelem and t.typcategory = 'A'
      left join (${OPERATORS}) operators (operand, less) on operand = coalesce(item.oid, t.oid)`;

const USUAL = { isDomain: false, isEnum: false, isComparable: true, isOrdered: true };

type TypeRow = [declared: string, type: string, castName: string, isEnum: boolean, lessThan: string | null];

/** By declared name. Most databases have only types that need no look into the catalog. */
export async function describeTypes(
  connection: Connection,
  columns: readonly DeclaredType[],
): Promise<Map<string, StoredType>> {
  const types = new Map<string, StoredType>();
  const unusual = new Map<string, number>();
  for (const { declared, oid } of columns) {
    // This also stands for a type that is dropped before the catalog is asked.
    types.set(declared, { type: declared, castName: declared, ...USUAL });
    if (isUnusual(declared)) {
      unusual.set(declared, oid);
    }
  }
  if (unusual.size === 0) {
    return types;
  }
  const { rows } = await connection.raw(TYPES, [[...unusual.keys()], [...unusual.values()]]);
  for (const [declared, type, castName, isEnum, lessThan] of rows as TypeRow[]) {
    const operators = { isComparable: lessThan !== null, isOrdered: lessThan === '<' };
    types.set(declared, { type, castName, isDomain: type !== declared, isEnum, ...operators });
  }
  return types;
}

function isUnusual(declared: string): boolean {
  return typeOf(declared) === undefined || declared.endsWith('[]') || declared === 'json' || declared === 'citext';
}
