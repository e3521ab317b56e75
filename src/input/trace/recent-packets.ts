// Tells a further sighting of a packet from a packet of its own, given sightings in order of time.
import { LinkType } from '../capture/link-types.js';
import type { Tap } from './interfaces.js';
import { overlap } from './parts.js';

export const COPY_WINDOW_NS = 10e6;
/** These bound time and memory whatever the stamps say. The first is 10 ms of 26 million packets a second. */
const MOST_RECENT = 1 << 18;
const MOST_PLACES = 1024;

/** Where a packet was seen. `side` is that of its Fingerprint. */
export interface Place {
  readonly tap: Tap;
  readonly side: number;
}

interface Packet {
  readonly seconds: number;
  readonly nanos: number;
  readonly places: Place[];
  /** Undefined once it is no longer recent. */
  alike: Alike | undefined;
  nextAlike: Packet | undefined;
  next: Packet | undefined;
}

/** The recent packets that have one fingerprint, oldest first. */
interface Alike {
  readonly hash: number;
  first: Packet | undefined;
  last: Packet | undefined;
  /** The last packet that each place showed, so that a flood of equal packets is not searched over and over. */
  shown: Map<number, Packet> | undefined;
}

function onOneInterface({ tap: a, side: aSide }: Place, { tap: b, side: bSide }: Place): boolean {
  const { linkType } = a.device;
  if (a.part === b.part) return a === b && (linkType !== LinkType.LinuxSll || aSide === bSide);
  if (a.totals !== b.totals) {
    const named = a.totals.name !== undefined && b.totals.name !== undefined;
    if (named ? a.totals.name !== b.totals.name : a.totals.index !== b.totals.index) return false;
  }
  const alike = linkType === b.device.linkType;
  if (alike && linkType === LinkType.LinuxSll2) return a.totals.index === b.totals.index;
  if (alike && linkType === LinkType.LinuxSll) return aSide === bSide;
  // Nothing names the interfaces of these two files apart. They are two if they ran at once and show it differently.
  return aSide === bSide || !overlap(a.part, b.part);
}

/** A packet that came in by an interface may leave by it too. That is a copy only if it crossed another on the way. */
function isCopy({ places }: Packet, place: Place): boolean {
  let elsewhere = false;
  for (const earlier of places) {
    if (!onOneInterface(earlier, place)) elsewhere = true;
    else if (place.tap.device.linkType !== LinkType.LinuxSll2 || earlier.side === place.side) return false;
  }
  return elsewhere;
}

export class RecentPackets {
  private readonly byHash = new Map<number, Alike>();
  private oldest: Packet | undefined;
  private newest: Packet | undefined;
  private count = 0;

  /** Notes a sighting, and returns whether it is a copy: of the oldest such packet that its place has yet to show. */
  sight(seconds: number, nanos: number, hash: number, place: Place): boolean {
    this.forgetBefore(seconds, nanos - COPY_WINDOW_NS);
    const alike = this.byHash.get(hash);
    if (!alike) {
      const fresh = { hash, first: undefined, last: undefined, shown: undefined };
      this.byHash.set(hash, fresh);
      this.add(seconds, nanos, fresh, place);
      return false;
    }
    const placeKey = place.tap.id * 2 ** 32 + place.side;
    const shown = alike.shown?.get(placeKey);
    let packet = shown?.alike ? shown.nextAlike : alike.first;
    for (let tries = 1; packet && !isCopy(packet, place); tries++)
      packet = tries < MOST_PLACES ? packet.nextAlike : undefined;
    if (packet && packet.places.length < MOST_PLACES) packet.places.push(place);
    const showing = packet ?? this.add(seconds, nanos, alike, place);
    if (alike.first !== alike.last) {
      if (!alike.shown || alike.shown.size > MOST_PLACES) alike.shown = new Map();
      alike.shown.set(placeKey, showing);
    }
    return packet !== undefined;
  }

  private add(seconds: number, nanos: number, alike: Alike, place: Place): Packet {
    const packet: Packet = { seconds, nanos, places: [place], alike, nextAlike: undefined, next: undefined };
    if (alike.last) alike.last.nextAlike = packet;
    if (this.newest) this.newest.next = packet;
    alike.first ??= packet;
    this.oldest ??= packet;
    alike.last = this.newest = packet;
    this.count++;
    return packet;
  }

  private forgetBefore(seconds: number, nanos: number): void {
    for (let packet = this.oldest; packet?.alike; packet = this.oldest) {
      if ((packet.seconds - seconds) * 1e9 + packet.nanos >= nanos && this.count < MOST_RECENT) return;
      packet.alike.first = packet.nextAlike;
      if (!packet.nextAlike) this.byHash.delete(packet.alike.hash);
      this.oldest = packet.next;
      packet.alike = packet.nextAlike = packet.next = undefined;
      this.count--;
    }
  }
}
