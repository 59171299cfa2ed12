import { styleText } from 'node:util';

/** What the command needs of standard output or standard error. */
export interface TextStream {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

export type Environment = Readonly<Record<string, string | undefined>>;
export type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

const ERASE_LINE = '\r\u001b[K';

/** One output stream, with colour and a status line where it is a terminal. */
export class Channel {
  readonly hasColour: boolean;
  /** Whether a line can be written over, which a pipe or a log file does not allow. */
  readonly isInteractive: boolean;
  readonly #stream: TextStream;
  #showsStatus = false;

  constructor(stream: TextStream, env: Environment) {
    this.#stream = stream;
    this.isInteractive = stream.isTTY === true && env.TERM !== 'dumb';
    this.hasColour = colourChoice(env) ?? this.isInteractive;
  }

  get width(): number {
    return this.#stream.columns || 80;
  }

  paint(style: Style, text: string): string {
    return this.hasColour ? styleText(style, text, { validateStream: false }) : text;
  }

  write(text: string): void {
    this.clearStatus();
    this.#stream.write(text);
  }

  line(text: string): void {
    this.write(`${text}\n`);
  }

  /** Shows a line that the next output replaces. It is cut to fit, since a line that wraps cannot be erased. */
  showStatus(text: string): void {
    this.write(this.paint('dim', text.slice(0, this.width - 1)));
    this.#showsStatus = true;
  }

  clearStatus(): void {
    if (this.#showsStatus) {
      this.#showsStatus = false;
      this.#stream.write(ERASE_LINE);
    }
  }
}

/** Whether the user asked for colour or for none, if they did either. */
function colourChoice({ NO_COLOR, FORCE_COLOR }: Environment): boolean | undefined {
  if (NO_COLOR) {
    return false;
  }
  return FORCE_COLOR === undefined ? undefined : !['0', 'false'].includes(FORCE_COLOR);
}
