import type { FieldDef, Query } from 'pg';
import { type Parser, storedParser } from './value-parsers.js';

/** A statement on one connection. Once it has run under a name, the server keeps its result types fixed. */
export interface Prepared {
  name: string | undefined;
  parsers?: Parser[];
}

type Callback = (error: Error | undefined, result: { rows: unknown[][]; rowCount: number | null }) => void;

export type RowQuery = new (text: string, values: unknown[], prepared: Prepared, callback: Callback) => Query;

/** The members of the driver's Query that are replaced here. Its own cursor package builds on the same ones. */
interface Protocol {
  prepare(wire: object): void;
  handleRowDescription(message: { fields: FieldDef[] }): void;
  handleDataRow(message: { fields: unknown[] }): void;
}

const withoutDescribe = new WeakMap<object, object>();

/**
 * The fast way to run a statement. The driver asks for a description of the result on every run and sets itself up for
 * it anew, which is a quarter of its work for a short result. This asks once, and parses each row in place.
 */
export function rowQueryClass(Base: typeof Query): RowQuery {
  return class extends (Base as unknown as new (
    text: string,
    values: unknown[],
    callback: Callback,
  ) => Query & Protocol) {
    readonly #prepared: Prepared;
    readonly #rows: unknown[][];

    constructor(text: string, values: unknown[], prepared: Prepared, callback: Callback) {
      const rows: unknown[][] = [];
      super(text, values, (error, result) => callback(error, { rows, rowCount: result?.rowCount }));
      Object.assign(this, { name: prepared.name });
      this.#prepared = prepared;
      this.#rows = rows;
    }

    override prepare(wire: object): void {
      if (!withoutDescribe.has(wire)) {
        withoutDescribe.set(wire, Object.create(wire, { describe: { value: () => {} } }));
      }
      super.prepare(this.#prepared.parsers ? withoutDescribe.get(wire)! : wire);
    }

    override handleRowDescription({ fields }: { fields: FieldDef[] }): void {
      this.#prepared.parsers = fields.map((field) => storedParser(field.dataTypeID));
    }

    override handleDataRow({ fields }: { fields: unknown[] }): void {
      const parsers = this.#prepared.parsers!;
      for (let at = 0; at < fields.length; at++) {
        if (fields[at] !== null) {
          fields[at] = parsers[at]!(fields[at] as string);
        }
      }
      this.#rows.push(fields);
    }
  };
}
