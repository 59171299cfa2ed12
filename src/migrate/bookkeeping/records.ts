// What the bookkeeping stores. Every later mirrorm must read these shapes, so they may only gain optional fields.

/** What mirrorm remembers of a column. The database itself stays the truth about what is there. */
export interface ColumnRecord {
  name: string;
  /** The declared type, if mirrorm made the column. Without it the column is adopted, and is changed only if it must be. */
  type?: string;
  /** The type that an adopted column was last declared with. */
  adopted?: string;
  /** The values that an array's items, or a column of an enum type, were last limited to. No constraint holds them. */
  itemEnum?: readonly (string | number)[];
  /** The formula that the entity last gave a computed column. */
  formula?: string;
  /** mirrorm set its default. */
  default?: true;
  formerly?: readonly string[];
}

/** What mirrorm remembers of a table that is, or once was, mapped. */
export interface TableRecord {
  columns: readonly ColumnRecord[];
  /** The names of the indexes and constraints that mirrorm made. */
  constraints: readonly string[];
  formerly?: readonly string[];
}

export interface AppliedFile {
  name: string;
  checksum: string;
  /** False for a first file whose tables were there already. */
  ran: boolean;
}

/** What a release expects of a column. */
export interface MappedColumn {
  name: string;
  nullable: boolean;
  enum?: readonly (string | number)[] | undefined;
  /** The default that the entity states, as SQL; `null` for none. */
  statedDefault?: string | null;
}

export interface MappedTable {
  name: string;
  columns: readonly MappedColumn[];
}

export interface RecordedRelease {
  fingerprint: string;
  /** `undefined` for an old release, and for files that were applied without entities that match them. */
  mapped(): MappedTable[] | undefined;
}
