import { CATCH_UP_NS } from './paced-link.js';
import { TURN_EVERY_NS } from './pacing.js';

/**
 * Notices when the process has been held up. Packets wait in the kernel meanwhile, and would look new when they are read.
 * When each came is not known, so they are dated to the last moment at which the ends were watched.
 */
export class Absence {
  private seenAt = Infinity;
  private leftAt: number | undefined;
  private backAt = 0;
  private isDrained = false;

  /** Whether packets that waited may still be coming in. */
  get isOpen(): boolean {
    return this.leftAt !== undefined;
  }

  /** The time to give a packet that is read now. */
  arrival(now: number): number {
    this.look(now);
    this.isDrained = false;
    return this.leftAt ?? now;
  }

  /** Call after each round of reading. A whole round without a packet shows that none is left waiting. */
  round(now: number): void {
    this.look(now);
    if (this.isDrained || now > this.backAt + TURN_EVERY_NS) this.leftAt = undefined;
    this.isDrained = true;
  }

  private look(now: number): void {
    if (now - this.seenAt > TURN_EVERY_NS + CATCH_UP_NS) {
      this.leftAt ??= this.seenAt;
      this.backAt = now;
      this.isDrained = false;
    }
    this.seenAt = now;
  }
}
