import type { Packet } from './packet.js';

/** How many slots are looked at for one to use again. It bounds the work for a packet in a flood of new flows. */
const SEARCH = 8;

export interface Tenancy {
  /** What it costs to forget a slot's tenant: its bytes, or Infinity if it has packets queued or owes for past service. */
  worth(slot: number): number;
  vacate(slot: number): void;
  /** A slot now stands for a key. */
  settle(slot: number, key: number): void;
  /** Nothing stands for a key any more. */
  forget(key: number): void;
}

/** Gives keys slots as they turn up, and when all are taken, that of a light and idle tenant. */
export class SlotPool {
  /** The slots that have been in use are those below this number. */
  used = 0;
  private readonly slotOfKey: (number | undefined)[] = [];
  private readonly keyOfSlot: Int32Array;
  /** For each key that found no slot, its packets at the link. It gets none until they leave, to keep their order. */
  private readonly guests = new Map<number, number>();
  private hand = 0;

  constructor(
    private readonly size: number,
    private readonly tenancy: Tenancy,
  ) {
    this.keyOfSlot = new Int32Array(size);
  }

  /** The slot of a packet that arrives with this key, if it can have one. */
  enter(key: number, packet: Packet): number | undefined {
    const known = this.slotOfKey[key];
    if (known !== undefined) return known;
    const queued = this.guests.get(key) ?? 0;
    const slot = queued > 0 ? undefined : this.freeSlot();
    if (slot === undefined) {
      const { onLeave } = packet;
      this.guests.set(key, queued + 1);
      packet.onLeave = () => {
        this.leave(key);
        onLeave?.();
      };
      return undefined;
    }
    this.slotOfKey[key] = slot;
    this.keyOfSlot[slot] = key;
    this.tenancy.settle(slot, key);
    return slot;
  }

  /** Vacates every slot. All must be idle. */
  clear(): void {
    for (; this.used > 0; this.used--) this.vacate(this.used - 1);
  }

  private leave(key: number): void {
    const queued = (this.guests.get(key) ?? 1) - 1;
    if (queued > 0) {
      this.guests.set(key, queued);
    } else {
      this.guests.delete(key);
      this.tenancy.forget(key);
    }
  }

  private freeSlot(): number | undefined {
    const { size } = this;
    if (this.used < size) return this.used++;
    let lightest: number | undefined;
    let least = Infinity;
    for (let tries = Math.min(SEARCH, size); tries > 0; tries--) {
      this.hand = (this.hand + 1) % size;
      const worth = this.tenancy.worth(this.hand);
      if (worth >= least) continue;
      least = worth;
      lightest = this.hand;
    }
    if (lightest !== undefined) this.vacate(lightest);
    return lightest;
  }

  private vacate(slot: number): void {
    this.tenancy.vacate(slot);
    this.slotOfKey[this.keyOfSlot[slot]] = undefined;
    this.tenancy.forget(this.keyOfSlot[slot]);
  }
}
