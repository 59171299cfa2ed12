// An entity's own SQL is written for one engine. Each piece is tried alone in the target, so that a refusal can name it.
import type { Constraint, Table } from '../../engine/schema/tables.js';
import { MigrationError, QueryError } from '../../errors.js';
import type { WantedTable } from '../plan/wanted-tables.js';
import { refusal } from '../refusal.js';
import { applyChanges, type Side } from './side.js';

const SAVEPOINT = 'mirrorm_trial';

interface Piece {
  description: string;
  /** The table with this piece and no other. */
  table: Table;
  /** An engine may accept a default without looking up its functions, so it is evaluated too. */
  query?: string;
}

/** Refuses the SQL in the tables still to be made that the target's engine does not take. */
export async function refuseForeignSql(target: Side): Promise<void> {
  const reasons: string[] = [];
  for (const { wanted } of target.found.pairs.filter(({ live, wanted }) => !live && !wanted.entity.readOnly)) {
    const bare = withoutSql(wanted);
    const pieces = [...columnPieces(wanted, bare), ...constraintPieces(wanted, bare)];
    // If the table fails without them, no piece is to blame, and the migration gives the reason.
    if (pieces.length === 0 || (await faultOf(target, { table: bare }))) {
      continue;
    }
    for (const piece of pieces) {
      const fault = await faultOf(target, piece);
      if (fault) {
        reasons.push(
          `the target's engine does not take ${piece.description}: ${fault}. ` +
            'Write it in SQL that both engines know, or remove it from the entity.',
        );
      }
    }
  }
  if (reasons.length > 0) {
    throw refusal(reasons);
  }
}

function withoutSql({ name, schema, primaryKey, columns }: WantedTable): Table {
  const plain = columns.map((column) => ({ ...column, default: undefined, formula: undefined }));
  return { name, schema, primaryKey, columns: plain, constraints: [] };
}

function columnPieces({ entity, columns }: WantedTable, bare: Table): Piece[] {
  return columns.flatMap((column, place) => {
    const { sql, property } = column.meta;
    if (sql === undefined) {
      return [];
    }
    return {
      description: `the sql of ${entity.name}.${property}, ${sql}`,
      table: { ...bare, columns: bare.columns.with(place, column) },
      ...(column.default === sql && { query: `select (${sql})` }),
    };
  });
}

function constraintPieces({ entity, constraints }: WantedTable, bare: Table): Piece[] {
  return constraints.flatMap((constraint) => {
    const sql = ownSql(constraint);
    const description = `the ${constraint.kind} ${constraint.name} of ${entity.name}, ${sql}`;
    return sql ? { description, table: { ...bare, constraints: [constraint] } } : [];
  });
}

/** Empty for a constraint that only names columns. */
function ownSql(constraint: Constraint): string {
  if (constraint.kind !== 'index') {
    return constraint.kind === 'check' ? constraint.sql : '';
  }
  const expressions = constraint.parts.filter(({ column }) => column === undefined).map(({ sql }) => sql);
  return [...expressions, ...(constraint.where ? [`where ${constraint.where}`] : [])].join(', ');
}

/** Gives the engine's own words if it cannot make the table. Nothing of the trial stays. */
async function faultOf(target: Side, { table, query }: Omit<Piece, 'description'>): Promise<string | undefined> {
  const { catalog, connection } = target;
  await connection.script(`savepoint ${SAVEPOINT}`);
  try {
    await catalog.prepare(connection);
    await applyChanges(target, [{ kind: 'createTable', table: table.name, definition: table }]);
    if (query) {
      await connection.raw(query);
    }
    return undefined;
  } catch (error) {
    if (error instanceof QueryError || error instanceof MigrationError) {
      return (error.cause instanceof Error ? error.cause : error).message;
    }
    throw error;
  } finally {
    await connection.script(`rollback to ${SAVEPOINT}; release ${SAVEPOINT}`);
  }
}
