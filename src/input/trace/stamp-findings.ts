import type { Warn } from '../../common/errors.js';
import { counted, formatCount, formatTime } from '../../common/format.js';

const MESSAGES = {
  reordered: (packets, window) =>
    `timestamps are out of order in ${packets}, within the window of ${window}; put in order`,
  interleaved: (packets) => `timestamps are out of order between interfaces in ${packets}; put in order`,
  stray: (packets, window) =>
    `timestamps are wild, or out of order beyond the window of ${window}, in ${packets}; each arrives with ` +
    'its neighbour in the file. If the stamps are right, sort the capture first with reordercap',
  steps: (packets) =>
    `timestamps step back out of order for good at ${packets}, as when captures are joined or a clock is set; ` +
    'later packets follow on with their own spacing. To interleave them, sort the capture first with reordercap',
  unstamped: (packets) => `there is no usable timestamp in ${packets}; each arrives with its neighbour in the file`,
  lonely: (packets) => `the timestamp of ${packets} is over a day from all others; it is kept as a real gap`,
  oddGaps: (packets) => `time leaps by over a day at ${packets}, as when a clock is set; it is kept as a real gap`,
} satisfies Record<string, (packets: string, window: string) => string>;

export type Trouble = keyof typeof MESSAGES;

/** What was odd about the stamps of one file, whose records start at index `start` of the spool. */
export class StampFindings {
  private readonly found: Partial<Record<Trouble, { count: number; first: number }>> = {};

  constructor(
    private readonly start: number,
    readonly windowNs: number,
  ) {}

  note(trouble: Trouble, index: number): void {
    this.found[trouble] ??= { count: 0, first: Infinity };
    const found = this.found[trouble];
    found.count++;
    found.first = Math.min(found.first, index - this.start + 1);
  }

  count(trouble: Trouble): number {
    return this.found[trouble]?.count ?? 0;
  }

  report(warn: Warn): void {
    for (const [trouble, message] of Object.entries(MESSAGES)) {
      const found = this.found[trouble as Trouble];
      if (!found) continue;
      const packets = `${counted(found.count, 'packet')} (first: packet ${formatCount(found.first)})`;
      warn(message(packets, formatTime(this.windowNs)));
    }
  }
}
