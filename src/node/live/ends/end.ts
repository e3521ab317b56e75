import type { HashedFile } from '../../../common/stored.js';
import { LinkType } from '../../../input/capture/link-types.js';
import type { Fate } from '../fates.js';
import type { Packet } from '../packet.js';

/** One side of the shaper. As it stands it is `none`, which yields nothing and swallows everything. */
export class End {
  /**
   * Hears of each packet that comes in at this end, and must copy what it keeps, unless the packet has a store. A played packet comes with the time
   * at which it was due. A sender that can wait gives `onFate`: its packet is then not taken while its queue is full.
   * Returns whether the packet was taken.
   */
  receive: (packet: Packet, dueAt?: number, onFate?: (fate: Fate) => void) => boolean = () => false;
  /** Of the packets that come in here. */
  linkTypes: readonly number[] = [LinkType.Raw];
  /** What their sizes count before the IP header. */
  linkHeaderBytes = 0;
  /** What it reads them from. */
  files: HashedFile[] = [];
  /** Whether what the other end sends to this host would come in here again. */
  seesOutput = false;
  /** False if packets that come in here show DSCP and ECN as 0, whatever they were sent with. */
  readsTrafficClass = true;
  /** When `read` will next have a packet, for an end that knows. */
  nextDueAt = Infinity;
  /** Whether the last `read` stopped before it had all that was waiting. */
  isBehind = false;
  /** Whether it has no more packets to come. */
  exhausted = false;
  /** Why it has stopped working. */
  fault: string | undefined;
  /** Packets that could not be sent from here, and why the last could not. */
  unsent = 0;
  unsentCause = '';

  constructor(public name: string) {}

  /** Passes on the packets that are waiting, if the event loop does not bring them. It never blocks. */
  read(): void {}

  send(_packet: Packet): void {}

  /** Nothing more is due just now, so whatever `send` has held back must go. */
  flush(): void {}

  /** Whether a packet seen on this host is one that was sent from here. */
  hasSent(_packet: Packet): boolean {
    return false;
  }

  /** Packets that the kernel dropped before they could be read, or null if it does not tell. */
  kernelDrops(): number | null {
    return 0;
  }

  /** Gives up the packets of a capture that were due by `time`, and counts them. */
  skipUntil(_time: number): number {
    return 0;
  }

  close(): void {}

  failToSend(cause: string, packets = 1): void {
    this.unsent += packets;
    this.unsentCause = cause;
  }
}
