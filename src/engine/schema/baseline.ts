/** A live schema as SQL for an empty database. */
export interface Baseline {
  /** In the order in which they can run, without their semicolons. */
  statements: string[];
  /** Each thing that the statements do not make, as a phrase such as `the grants on table film`. */
  leftOut: string[];
  /** Sentences on what they make, but may not work everywhere. */
  warnings: string[];
}
