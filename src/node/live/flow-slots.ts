import type { Classifier } from '../../input/flows/classifier.js';
import { OTHER } from '../../run/plan.js';
import type { LiveLinkPlan } from './plan.js';

/** How many slots are looked at for one to use again. It bounds the work for a packet in a flood of new flows. */
const SEARCH = 8;

export interface SlotOwner {
  /** What it costs to forget a flow: its bytes, or Infinity if it has packets queued or owes for past service. */
  worth(flow: number): number;
  /** The flow is forgotten, and its number is free. */
  retire(flow: number): void;
  /** A number now stands for the flow of this name. */
  rename(flow: number, name: string): void;
}

/** Gives each of the classifier's keys a flow number: that of its rule, a slot of its own, or else "other". */
export class FlowSlots {
  readonly names: string[];
  /** The flows that have been in use are those below this number, and "other". */
  end: number;
  /** Flows that have given up their slots, and packets that found none. */
  retired = 0;
  crowdedOut = 0;
  private readonly first: number;
  private readonly other: number;
  private readonly flowOfKey: (number | undefined)[];
  private readonly keyOfFlow: Int32Array;
  /** For each key that found no slot, its packets at the link. It stays in "other" until they leave, to keep order. */
  private readonly guests = new Map<number, number>();
  private hand = 0;

  constructor(
    private readonly plan: LiveLinkPlan,
    private readonly classifier: Classifier,
    private readonly owner: SlotOwner,
  ) {
    this.names = plan.flows.map(({ name }) => name);
    this.first = this.end = plan.declaredCount;
    this.other = this.names.indexOf(OTHER);
    this.flowOfKey = [...plan.classification.ruleFlows];
    if (!plan.classification.flowBy) this.flowOfKey.push(this.other);
    this.keyOfFlow = new Int32Array(plan.flows.length);
  }

  /** The flow of a packet that arrives with this key. `leave` must follow when the packet is gone. */
  enter(key: number): number {
    const known = this.flowOfKey[key];
    if (known !== undefined) return known;
    const queued = this.guests.get(key) ?? 0;
    const slot = queued > 0 ? undefined : this.freeSlot();
    if (slot === undefined) {
      this.guests.set(key, queued + 1);
      this.crowdedOut++;
      return this.other;
    }
    this.flowOfKey[key] = slot;
    this.keyOfFlow[slot] = key;
    this.names[slot] = this.classifier.name(key);
    this.owner.rename(slot, this.names[slot]);
    return slot;
  }

  leave(key: number): void {
    if (this.flowOfKey[key] !== undefined) return;
    const queued = (this.guests.get(key) ?? 1) - 1;
    if (queued > 0) {
      this.guests.set(key, queued);
    } else {
      this.guests.delete(key);
      this.classifier.forget(key);
    }
  }

  private freeSlot(): number | undefined {
    const { slotCount } = this.plan;
    if (this.end < this.first + slotCount) return this.end++;
    let lightest: number | undefined;
    let least = Infinity;
    for (let tries = Math.min(SEARCH, slotCount); tries > 0; tries--) {
      this.hand = (this.hand + 1) % slotCount;
      const worth = this.owner.worth(this.first + this.hand);
      if (worth >= least) continue;
      least = worth;
      lightest = this.first + this.hand;
    }
    if (lightest !== undefined) this.vacate(lightest);
    return lightest;
  }

  private vacate(slot: number): void {
    this.owner.retire(slot);
    this.flowOfKey[this.keyOfFlow[slot]] = undefined;
    this.classifier.forget(this.keyOfFlow[slot]);
    this.retired++;
  }
}
