import { InputError } from '../../common/errors.js';
import { formatCount, printable } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import type { Device } from '../capture/frame.js';
import { LinkType } from '../capture/link-types.js';
import type { Part } from './parts.js';
import type { TraceInterface } from './trace.js';

export const EVERY_RECORD = 'all';
const MOST_LISTED = 20;

/** One interface in one part of a capture. Under a Linux cooked v2 device there are many. */
export interface Tap {
  /** Its place in `Interfaces.taps`. */
  readonly id: number;
  readonly part: Part;
  readonly device: Device;
  readonly totals: TraceInterface;
  readonly selected: boolean;
  /** Of its last record. */
  seconds: number;
}

/** The interfaces of a capture, and the choice among them. Those of several parts are one if index and name agree. */
export class Interfaces {
  readonly taps: Tap[] = [];
  private readonly totals = new Map<string, TraceInterface>();
  private readonly inPart = new Map<Device, Map<number, Tap>>();

  constructor(private readonly choice: string = EVERY_RECORD) {}

  beginPart(): void {
    this.inPart.clear();
  }

  /** Lists a device even if it has no packets. One that stands for many interfaces is known by its packets only. */
  describe({ index, name, linkType }: Device): void {
    if (linkType !== LinkType.LinuxSll2) this.totalsOf(index, name);
  }

  tapOf(part: Part, device: Device, index: number): Tap {
    let taps = this.inPart.get(device);
    if (!taps) {
      taps = new Map();
      this.inPart.set(device, taps);
      if (part.devices++ === 0) part.name = device.name;
    }
    let tap = taps.get(index);
    if (!tap) {
      const totals = this.totalsOf(index, device.name);
      tap = { id: this.taps.length, part, device, totals, selected: this.selects(totals), seconds: 0 };
      taps.set(index, tap);
      this.taps.push(tap);
    }
    return tap;
  }

  list(): TraceInterface[] {
    return [...this.totals.values()].sort((a, b) => a.index - b.index);
  }

  /** For a message. */
  names(interfaces = this.list()): string {
    const names = interfaces.map(({ index, name }) => (name ? `${index} (${printable(name)})` : `${index}`));
    const more = names.length - MOST_LISTED;
    return names.slice(0, MOST_LISTED).join(', ') + (more > 0 ? ` and ${formatCount(more)} more` : '');
  }

  checkChoice(): void {
    if (this.choice === EVERY_RECORD || this.list().some((totals) => this.selects(totals))) return;
    const choices = this.totals.size > 0 ? `one of ${this.names()}, or "${EVERY_RECORD}"` : `"${EVERY_RECORD}"`;
    const cooked = this.taps.some(({ device }) => device.linkType === LinkType.LinuxSll2);
    const hint = cooked ? '. A cooked capture has only the numbers, which "ip link" shows where it was taken' : '';
    throw new InputError(`there is no interface "${this.choice}"; give --interface ${choices}${hint}`);
  }

  private selects({ index, name }: TraceInterface): boolean {
    return this.choice === EVERY_RECORD || this.choice === name || this.choice === `${index}`;
  }

  private totalsOf(index: number, name: string | undefined): TraceInterface {
    const key = `${index} ${name ?? ''}`;
    const totals = this.totals.get(key) ?? { index, ...(name && { name }), packets: 0, bytes: 0 };
    if (this.totals.set(key, totals).size <= LIMITS.interfaces) return totals;
    throw new InputError(
      `there are more interfaces than the limit of ${formatCount(LIMITS.interfaces)}; check the capture for damage`,
    );
  }
}
