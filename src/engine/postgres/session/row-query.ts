import type { Query as DriverQuery, FieldDef } from 'pg';
import type { DriverError } from '../errors.js';
import type { Callback } from '../network/channel.js';
import type { Query } from './settings.js';
import type { Parser } from './value-parsers.js';

/** A statement on one connection. Once it has run under a name, the server keeps its result types fixed. */
export interface Prepared {
  readonly name: string | undefined;
  /** The server has it under its name. */
  isKnown?: boolean;
  parsers?: Parser[];
}

export interface Request {
  readonly text: string;
  readonly values: unknown[];
  readonly prepared: Prepared;
  readonly parserOf: (oid: number) => Parser;
  /** Asks for the result's columns even when they are known from an earlier run. */
  readonly alwaysDescribes: boolean;
  /** Runs first, in the same implicit transaction. */
  readonly preamble: Query | undefined;
  /** SQL that the server analyses, and never runs, between binding and executing the statement. */
  readonly guard: string | undefined;
  /** The OIDs of the types of the guard's parameters. */
  guardTypes?: readonly number[];
}

export interface Rows {
  rows: unknown[][];
  rowCount: number | null;
  command: string;
  fields: FieldDef[];
}

export type RowQuery = new (request: Request, callback: Callback<Rows>) => DriverQuery;

/** The members of the driver's Query that are used or replaced here. Its own cursor package builds on the same ones. */
interface Protocol {
  prepare(wire: Wire): void;
  hasBeenParsed(): boolean;
  handleRowDescription(message: { fields: FieldDef[] }): void;
  handleDataRow(message: { fields: unknown[] }): void;
  handleCommandComplete(message: unknown, wire: Wire): void;
  handleError(error: DriverError, wire: Wire): void;
}

/** The driver's connection, with a method for each message of the protocol. */
interface Wire {
  parse(message: { text: string; name?: string | undefined; types?: readonly number[] | undefined }): void;
  bind(message: { values: unknown[] }): void;
  describe(message: { type: 'S' | 'P'; name: string }): void;
  close(message: { type: 'S'; name: string }): void;
  execute(message: object): void;
  sync(): void;
  on(event: 'bindComplete', listener: () => void): void;
}

/** A view of a wire on which the driver parses and binds, and leaves the rest to its caller. */
interface BindingWire extends Wire {
  /** How many statements the server has bound on this wire. */
  bound: number;
}

const bindingWires = new WeakMap<Wire, BindingWire>();

function bindingWire(wire: Wire): BindingWire {
  const known = bindingWires.get(wire);
  if (known) {
    return known;
  }
  const skip = { value: () => {} };
  const view: BindingWire = Object.create(wire, { describe: skip, execute: skip, sync: skip, close: skip });
  view.bound = 0;
  wire.on('bindComplete', () => {
    view.bound++;
  });
  bindingWires.set(wire, view);
  return view;
}

type Base = new (text: string, values: unknown[], callback: Callback<Rows>) => DriverQuery & Protocol;

/**
 * Sends a statement with its preamble and its guard in one round trip. The driver asks for a description of the result
 * on every run and sets itself up for it anew, which is a quarter of its work for a short result. This asks once, and
 * parses each row in place.
 */
export function rowQueryClass(Query: typeof DriverQuery): RowQuery {
  return class extends (Query as unknown as Base) {
    readonly #request: Request;
    readonly #result: Rows;
    #wire: BindingWire | undefined;
    /** The value of `bound` once the server has bound this statement. */
    #boundAt = 0;
    #awaitsPreamble: boolean;
    #awaitsGuard: boolean;
    #hasFailed = false;

    constructor(request: Request, callback: Callback<Rows>) {
      const result: Rows = { rows: [], rowCount: null, command: '', fields: [] };
      super(request.text, request.values, (error, summary) => {
        result.rowCount = summary?.rowCount;
        result.command = summary?.command;
        callback(error, result);
      });
      Object.assign(this, { name: request.prepared.name, queryMode: 'extended' });
      this.#request = request;
      this.#result = result;
      this.#awaitsPreamble = request.preamble !== undefined;
      this.#awaitsGuard = request.guard !== undefined;
    }

    override hasBeenParsed(): boolean {
      return this.#request.prepared.isKnown === true;
    }

    override prepare(wire: Wire): void {
      const { prepared, preamble, alwaysDescribes } = this.#request;
      this.#wire = bindingWire(wire);
      this.#boundAt = this.#wire.bound + (preamble ? 2 : 1);
      if (preamble) {
        wire.parse({ text: preamble.text });
        wire.bind({ values: preamble.values });
        wire.execute({});
      }
      this.#freeName(wire, prepared.name);
      super.prepare(this.#wire);
      // The driver has reported a value that it cannot write.
      if (!this.#hasFailed) {
        this.#sendGuard(wire);
        if (alwaysDescribes || !prepared.isKnown) {
          wire.describe({ type: 'P', name: '' });
        }
        wire.execute({});
      }
      wire.sync();
    }

    /** By now the statement holds its tables' locks, so the guard sees the types that the statement will meet. */
    #sendGuard(wire: Wire): void {
      const { guard, guardTypes, prepared } = this.#request;
      if (guard === undefined) {
        return;
      }
      const name = prepared.name ? `${prepared.name}g` : '';
      if (!prepared.isKnown) {
        this.#freeName(wire, name);
        wire.parse({ text: guard, name, types: guardTypes });
      }
      // To describe a prepared statement, the server analyses it again if one of its tables has changed.
      wire.describe({ type: 'S', name });
    }

    /** An earlier run may have failed after the server had taken the name. */
    #freeName(wire: Wire, name: string | undefined): void {
      if (name && !this.#request.prepared.isKnown) {
        wire.close({ type: 'S', name });
      }
    }

    override handleRowDescription({ fields }: { fields: FieldDef[] }): void {
      if (this.#awaitsGuard) {
        this.#awaitsGuard = false;
        return;
      }
      const { prepared, parserOf } = this.#request;
      this.#result.fields = fields;
      prepared.parsers = fields.map((field) => parserOf(field.dataTypeID));
    }

    override handleDataRow({ fields }: { fields: unknown[] }): void {
      if (this.#awaitsPreamble || this.#hasFailed) {
        return;
      }
      const parsers = this.#request.prepared.parsers!;
      try {
        for (let at = 0; at < fields.length; at++) {
          if (fields[at] !== null) {
            fields[at] = parsers[at]!(fields[at] as string);
          }
        }
        this.#result.rows.push(fields);
      } catch (error) {
        // Thrown from here, inside the socket's listener, it would end the process.
        this.handleError(error as DriverError, this.#wire!);
      }
    }

    override handleCommandComplete(message: unknown, wire: Wire): void {
      if (this.#awaitsPreamble) {
        this.#awaitsPreamble = false;
        return;
      }
      const { prepared } = this.#request;
      prepared.isKnown = prepared.name !== undefined;
      super.handleCommandComplete(message, wire);
    }

    override handleError(thrown: DriverError, wire: Wire): void {
      const error: DriverError = typeof thrown === 'object' && thrown !== null ? thrown : new Error(String(thrown));
      this.#hasFailed = true;
      if (error.severity) {
        error.step = this.#step();
      }
      super.handleError(error, wire);
    }

    #step(): DriverError['step'] {
      if (this.#wire!.bound < this.#boundAt) {
        return this.#request.prepared.isKnown ? 'reuse' : 'parse';
      }
      return this.#awaitsGuard ? 'guard' : 'execute';
    }
  };
}
