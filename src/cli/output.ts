import { Channel, type Environment, type TextStream } from './channel.js';

export const EXIT = { done: 0, refused: 1, usage: 2, connection: 3 };

/** Where a command writes, and the variables that decide on colour. `process` is one. */
export interface Streams {
  stdout: TextStream;
  stderr: TextStream;
  env?: Environment;
}

/** All that one run of the command gives back. */
export class Output {
  /** Standard output, which holds only the result, so that it can be piped. */
  readonly result: Channel;
  /** Standard error, for progress and errors. */
  readonly log: Channel;
  exitCode = EXIT.done;

  constructor({ stdout, stderr, env = {} }: Streams) {
    this.result = new Channel(stdout, env);
    this.log = new Channel(stderr, env);
  }

  /** Prints the result: `data` under `--json`, else the lines. */
  report(flags: { json?: boolean }, data: unknown, lines: readonly string[]): void {
    this.log.clearStatus();
    this.result.line(flags.json ? JSON.stringify(data, null, 2) : lines.join('\n'));
  }
}
