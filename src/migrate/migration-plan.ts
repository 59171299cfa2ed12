import { checkOptions } from '../validation/check-options.js';
import { refusal } from './refusal.js';

/** One step of a migration. */
export interface MigrationStep {
  description: string;
  /** Its statements. Empty where only the bookkeeping changes, once the rows have been checked. */
  sql: string;
  /** Why the release before stops working after this step, if it does. */
  breaksEarlierRelease?: string;
}

/** What a migration does. While there are blockers, it does nothing. */
export interface MigrationPlan {
  steps: MigrationStep[];
  /** What is worth knowing but needs no step, such as a column that is kept. */
  notices: string[];
  /** Why the migration is refused, and what to do about it. */
  blockers: string[];
}

/** Options of `migrate` and `planMigration`. */
export interface MigrateOptions {
  /** Tables and columns to drop with their data, by their names in the database: `['user.age', 'old_table']`. */
  drop?: readonly string[];
  /** Migrates even if a later release has, and makes these entities the newest release. */
  revert?: boolean;
  /** Told what is being done, before each part that may take long. */
  onProgress?: (message: string) => void;
}

/** The start of a task, the rows that it has been through so far, or its end. Tasks do not nest. */
export type MigrationEvent =
  | { kind: 'start'; task: 'check' | 'step' | 'file' | 'proof'; description: string; position?: number; count?: number }
  | { kind: 'rows'; rows: number }
  | { kind: 'end' };

/** How remedies are put: each is a phrase that starts with a verb. */
export interface Wording {
  drop(name: string): string;
  revert: string;
}

export const API_WORDING: Wording = {
  drop: (name) => `migrate with { drop: ['${name}'] }`,
  revert: 'connect or migrate with { revert: true }',
};

/** What `connect` and the command line may add to a user's options. */
export interface RunOptions extends MigrateOptions {
  onEvent?: (event: MigrationEvent) => void;
  wording?: Wording;
  /** The folder of migration files, if the project uses some. */
  files?: string | undefined;
}

export function checkMigrateOptions(given: unknown): MigrateOptions {
  const options = checkOptions<MigrateOptions>('migrate', given, ['drop', 'revert', 'onProgress']);
  const { drop = [], revert = false, onProgress } = options;
  if (!Array.isArray(drop) || drop.some((name) => typeof name !== 'string')) {
    throw refusal(["drop must list names, as in ['user.age']."]);
  }
  if (typeof revert !== 'boolean') {
    throw refusal(['revert must be true or false.']);
  }
  if (onProgress && typeof onProgress !== 'function') {
    throw refusal(['onProgress must be a function, such as console.log.']);
  }
  return options;
}
