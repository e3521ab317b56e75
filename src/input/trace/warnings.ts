import { InputError, type Warn } from '../../common/errors.js';
import { counted, printable } from '../../common/format.js';

/** How many files are named for one kind of trouble. */
const MOST_NAMED = 3;

/** Warnings about the inputs of one reading, held until it is known that they will not be read again. */
export class Warnings {
  private readonly messages: string[] = [];
  /** By their text without its numbers. */
  private readonly kinds = new Map<string, { files: number; last: number }>();

  about(place: string): Warn {
    return (message) => {
      const text = message.replace(/\d[\d,]*( \w+)?/g, '');
      const kind = this.kinds.get(text) ?? { files: 0, last: 0 };
      this.kinds.set(text, kind);
      if (++kind.files <= MOST_NAMED) kind.last = this.messages.push(`${place}: ${message}`) - 1;
    };
  }

  report(warn: Warn): void {
    for (const { files, last } of this.kinds.values()) {
      if (files > MOST_NAMED)
        this.messages[last] += `. The like is true of ${counted(files - MOST_NAMED, 'more file')}`;
    }
    for (const message of this.messages) warn(message);
  }
}

/** `error`, with the input named if it is an InputError. One from the file system names the file already. */
export function placed(error: unknown, place: string): unknown {
  const unplaced = error instanceof InputError && !error.message.startsWith('cannot read');
  return unplaced ? new InputError(`${place}: ${printable(error.message)}`) : error;
}
