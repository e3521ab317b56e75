import type { Classifier } from '../../input/flows/classifier.js';
import { FlowKeys } from '../../input/flows/flow-keys.js';
import { OTHER } from '../../run/plan.js';
import type { Packet } from './packet.js';
import type { LiveLinkPlan } from './plan.js';
import { SlotPool } from './slot-pool.js';
import type { Split } from './splits.js';

export interface SlotOwner {
  /** What it costs to forget a flow: its bytes, or Infinity if it has packets queued or owes for past service. */
  worth(flow: number): number;
  /** The flow is forgotten: its counts go to another, and its number is free. */
  retire(flow: number, into: number): void;
  /** A number now stands for the flow of this name. */
  rename(flow: number, name: string): void;
}

/** The slots of a class for the values of one key. Those of a class in it are made when it is first used. */
interface Shelf {
  name: string;
  readonly keys: FlowKeys;
  readonly pool: SlotPool;
  readonly below: (Shelf | undefined)[];
  /** Its first flow, and how many each slot holds. */
  readonly first: number;
  readonly width: number;
}

/** Gives each packet a flow number: that of its rule, a slot of its own, or else one that it shares. */
export class FlowSlots {
  readonly names: string[];
  /** Flows that have given up their slots, and packets that found none. */
  retired = 0;
  crowdedOut = 0;
  private readonly other: number;
  private readonly pool: SlotPool;
  private readonly shelves: (Shelf | undefined)[];

  constructor(
    private readonly plan: LiveLinkPlan,
    private readonly classifier: Classifier,
    private readonly owner: SlotOwner,
  ) {
    const { flows, firstSlot, slotCount, splits } = plan;
    this.names = flows.map(({ name }) => name);
    this.other = this.names.indexOf(OTHER);
    this.pool = new SlotPool(slotCount, {
      worth: (slot) => owner.worth(firstSlot + slot),
      vacate: (slot) => this.retire(firstSlot + slot, flows.length - 1),
      settle: (slot, key) => this.name(firstSlot + slot, classifier.name(key)),
      forget: (key) => classifier.forget(key),
    });
    this.shelves = splits.map((split) => split && this.shelf(split, 0, split.first, split.name));
  }

  /** The flow of the packet that the classifier has just given this key. */
  enter(key: number, packet: Packet): number {
    const { ruleFlows, firstSlot, classification, splits } = this.plan;
    packet.onLeave = undefined;
    const [split, shelf] = [splits[key], this.shelves[key]];
    if (split && shelf) return this.descend(split, 0, shelf, packet);
    if (key < ruleFlows.length) return ruleFlows[key];
    if (!classification.flowBy) return this.other;
    const slot = this.pool.enter(key, packet);
    if (slot === undefined) this.crowdedOut++;
    return slot === undefined ? this.other : firstSlot + slot;
  }

  private descend(split: Split, depth: number, shelf: Shelf, packet: Packet): number {
    const { size } = split.levels[depth];
    const slot = shelf.pool.enter(shelf.keys.of(this.classifier.innermost), packet) ?? size - 1;
    const first = shelf.first + slot * shelf.width;
    const shared = `${shelf.name}/${OTHER}`;
    if (slot === size - 1) this.crowdedOut++;
    if (depth + 1 === split.levels.length) {
      if (slot === size - 1 && this.names[first] !== shared) this.name(first, shared);
      return first;
    }
    shelf.below[slot] ??= this.shelf(split, depth + 1, first, shared);
    return this.descend(split, depth + 1, shelf.below[slot], packet);
  }

  private shelf(split: Split, depth: number, first: number, name: string): Shelf {
    const { by, size } = split.levels[depth];
    const width = split.levels.slice(depth + 1).reduce((product, level) => product * level.size, 1);
    const flowsOf = (slot: number): number[] => Array.from({ length: width }, (_, flow) => first + slot * width + flow);
    const keys = new FlowKeys(by);
    const below: Shelf['below'] = [];
    // The last slot is for the keys that find no other.
    const pool = new SlotPool(size - 1, {
      worth: (slot) => flowsOf(slot).reduce((sum, flow) => sum + this.owner.worth(flow), 0),
      vacate: (slot) => {
        below[slot]?.pool.clear();
        for (const flow of flowsOf(slot)) if (this.owner.worth(flow) > 0) this.retire(flow, split.retired);
      },
      settle: (slot, key) => {
        const named = `${shelf.name}/${keys.name(key)}`;
        if (width === 1) return this.name(first + slot, named);
        below[slot] ??= this.shelf(split, depth + 1, first + slot * width, named);
        below[slot].name = named;
      },
      forget: (key) => keys.forget(key),
    });
    const shelf = { name, keys, pool, below, first, width };
    return shelf;
  }

  private name(flow: number, name: string): void {
    this.names[flow] = name;
    this.owner.rename(flow, name);
  }

  private retire(flow: number, into: number): void {
    this.owner.retire(flow, into);
    this.retired++;
  }
}
