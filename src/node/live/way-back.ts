import { type Catalog, startMeters } from '../../engine/catalog.js';
import type { Carried } from '../../run/live-result.js';
import type { LinkPlan } from '../../run/plan.js';
import { Rig } from '../../run/rig.js';
import { monotonic } from './clock.js';
import type { End } from './ends/end.js';
import { type Fate, Fates } from './fates.js';
import { Goodput } from './goodput.js';
import { PacedLink } from './paced-link.js';
import type { Packet } from './packet.js';

/** The way back of a single link. It is counted, and shaped only by a `reverse`: one queue, first in, first out. */
export class WayBack {
  readonly paced: PacedLink | undefined;
  private readonly fates: Fates | undefined;
  private readonly goodput = new Goodput();
  private packets = 0;
  private bytes = 0;

  constructor(
    reverse: LinkPlan | undefined,
    catalog: Catalog,
    private readonly to: End,
    /** That of the way there, if it is measured. */
    private readonly there: Goodput | undefined,
  ) {
    if (!reverse) return;
    const { link } = new Rig(reverse, reverse.runs[0], catalog, { measures: [], startMeters });
    this.paced = new PacedLink(link, reverse.link, (packet) => this.deliver(packet), monotonic);
    this.fates = new Fates(this.paced);
  }

  /** As `End.receive`. */
  arrive(packet: Packet, onFate?: (fate: Fate) => void): boolean {
    const { paced, there } = this;
    paced?.arriveAt(monotonic());
    if (onFate && paced?.link.queues.hasRoom(0, packet.wireBytes) === false) return false;
    this.packets += packet.segments;
    this.bytes += packet.wireBytes;
    if (there) this.goodput.offered(packet, monotonic(), there.flowAnsweredBy(packet));
    if (paced) {
      packet.onLeave = undefined;
      if (onFate) this.fates?.follow(packet, onFate);
      paced.offer(0, packet);
    } else {
      onFate?.('sent');
      this.deliver(packet);
    }
    return true;
  }

  read(): Carried['back'] {
    const { packets, bytes } = this;
    return packets > 0 ? { packets, bytes, payload: this.goodput.read() } : undefined;
  }

  private deliver(packet: Packet): void {
    this.to.send(packet);
    if (this.there) this.goodput.delivered(packet, monotonic());
  }
}
