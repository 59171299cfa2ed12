import type { EngineContext } from '../engine.js';
import { callOnConnect } from '../on-connect.js';
import type { SqlFunctions } from './dialect/functions.js';
import { type Handle, openHandle } from './driver.js';
import { translateError } from './errors.js';
import { type Location, MEMORY } from './location.js';
import { applyPragmas } from './pragmas.js';

/** Opens the driver's handles for one database, each with its pragmas, mirrorm's functions and the user's `onConnect`. */
export class Handles {
  readonly context: EngineContext;
  readonly #location: Location;
  readonly #functions: SqlFunctions;

  constructor(location: Location, context: EngineContext, functions: SqlFunctions) {
    this.context = context;
    this.#location = location;
    this.#functions = functions;
  }

  /** Gives what `adopt` makes of the new handle. If anything fails, the handle is closed. */
  async open<T>(isReader: boolean, adopt: (handle: Handle) => T): Promise<T> {
    const { file, readonly } = this.#location;
    const { options } = this.context;
    let handle: Handle | undefined;
    try {
      handle = openHandle(file, readonly || options.readonly);
      applyPragmas(handle, options, isReader);
      this.#functions.register(handle);
      await callOnConnect(options.onConnect, handle);
      // mirrorm's own statements expect the driver's default, whatever `onConnect` chose.
      return adopt(handle.defaultSafeIntegers(false));
    } catch (error) {
      handle?.close();
      throw translateError(error, this.context, file);
    }
  }

  /** An empty database in memory that has the user's extensions and functions. The caller closes it. */
  async openScratch(): Promise<Handle> {
    const handle = openHandle(MEMORY);
    try {
      await callOnConnect(this.context.options.onConnect, handle);
    } catch {
      // `onConnect` may use tables, which an empty database lacks. What it had loaded by then stays.
    }
    return handle.defaultSafeIntegers(false);
  }
}
