// Hierarchical token bucket. M. Devera, "Hierachical token bucket theory", 2002, as Linux has it: tc-htb(8).
//
// A class sends by itself while neither its rate bucket nor its ceil bucket is in debt, and may borrow while only the
// rate bucket is. A leaf is served at the level of the nearest class that can lend to it. The direct queue goes first,
// then the lowest level, then the lowest priority, then round robin by quantum. All classes on the way up pay from their
// ceil buckets, and the lender and those above it from their rate buckets. The link is the root, and always lends.

import { leavesOf, type Twig, treeOf } from '../classes/tree.js';
import { FlowHeap } from '../structures/flow-heap.js';
import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import { Round } from '../structures/round.js';
import { tolerance } from '../structures/time.js';
import { TokenBucket } from '../structures/token-bucket.js';
import { Droptail } from './droptail.js';
import { type Choice, EMPTY, NOT_YET, type Scheduler, type SchedulerContext } from './scheduler.js';

const PRIORITIES = 8;
/** How deep Linux lets classes nest. */
export const HTB_LEVELS = 8;
/** Debt beyond a minute is forgiven. */
const MOST_DEBT_NS = 60e9;

/** A leaf's priority in HTB's range. As in Linux, one without any goes first. */
export function htbPriority(priority = 0): number {
  return Math.min(Math.max(priority, 0), PRIORITIES - 1);
}

/** The quantum of a leaf that is given none. */
export function htbQuantum(rate: number, r2q = 10): number {
  return Math.min(Math.max(Math.floor(rate / 8 / r2q), 1000), 200_000);
}

enum Mode {
  Sends,
  Borrows,
  Waits,
}

interface Class {
  readonly id: number;
  /** The classes below it have the ids from its own up to this. */
  endId: number;
  readonly parent: Class | undefined;
  /** 0 for a leaf, which has a `queue`. */
  readonly level: number;
  readonly queue: Scheduler | undefined;
  readonly isDirect: boolean;
  readonly priority: number;
  readonly quantum: number;
  readonly rate: TokenBucket | undefined;
  readonly ceil: TokenBucket | undefined;
  /** By level. */
  readonly deficits: number[];
  /** By priority, the children that borrow. */
  readonly borrowers: (Round<Class> | undefined)[];
  mode: Mode;
  /** A bit for each priority at which it, or a borrower below it, has packets. */
  active: number;
  /** At most this many packets wait: a queue may drop some by itself. */
  waiting: number;
}

export class Htb implements Scheduler {
  wakeAt = Infinity;
  private readonly packets: PacketPool;
  private readonly classes: Class[] = [];
  private readonly leafOf = new Map<number, Class>();
  private readonly direct: Scheduler[] = [];
  /** The classes that send by themselves, by level and then priority. */
  private readonly rows: Round<Class>[];
  /** Classes by the time at which their mode changes; and leaves whose own queues hold their packets back. */
  private readonly changes: FlowHeap;
  private readonly held: FlowHeap;
  private waiting = 0;

  constructor({ packets, flows, linkRate, nest }: SchedulerContext) {
    const root = nest?.root ?? treeOf({ flows: flows.map((flow) => ({ name: '', ...flow })) }, linkRate);
    const queueOf = nest?.queueOf ?? (({ flow }) => (flow === undefined ? undefined : new Droptail({ packets })));
    const heightOf = ({ children }: Twig): number =>
      children.reduce((most, each) => Math.max(most, heightOf(each)), 0) + 1;
    const top = heightOf(root);
    const add = (twig: Twig, parent: Class | undefined, level: number): void => {
      const { rate, ceil, burst, cburst = burst, priority, quantum, direct } = twig.member;
      const queue = parent && queueOf(twig);
      const added: Class = {
        id: this.classes.length,
        endId: 0,
        parent,
        level: queue ? 0 : level,
        queue,
        isDirect: direct === true,
        priority: htbPriority(priority),
        quantum: quantum ?? htbQuantum(rate),
        rate: parent && new TokenBucket(rate, burst),
        ceil: parent && ceil ? new TokenBucket(ceil, cburst) : undefined,
        deficits: [],
        borrowers: [],
        mode: Mode.Sends,
        active: 0,
        waiting: 0,
      };
      this.classes.push(added);
      if (queue && direct) this.direct.push(queue);
      if (queue) for (const flow of leavesOf(twig)) this.leafOf.set(flow, added);
      else for (const child of twig.children) add(child, added, level - 1);
      added.endId = this.classes.length;
    };
    add(root, undefined, top);
    this.packets = packets;
    this.rows = Array.from({ length: (top + 1) * PRIORITIES }, () => new Round(this.classes));
    this.changes = new FlowHeap(this.classes.length);
    this.held = new FlowHeap(this.classes.length);
  }

  enqueue(packet: PacketId, now: number): boolean {
    const leaf = this.leafOf.get(this.packets.flow(packet));
    if (!leaf?.queue?.enqueue(packet, now)) return false;
    if (leaf.isDirect) return true;
    this.count(leaf, 1);
    this.held.remove(leaf.id);
    this.activate(leaf, leaf.priority);
    return true;
  }

  dequeue(now: number): Choice {
    const { changes, held, classes, rows } = this;
    this.wakeAt = Infinity;
    for (const queue of this.direct) {
      const packet = queue.dequeue(now);
      if (packet >= 0) return packet;
      if (packet === NOT_YET) this.wakeAt = Math.min(this.wakeAt, queue.wakeAt);
    }
    while (changes.topKey() <= now + tolerance(now)) this.review(classes[changes.top()], now);
    while (held.topKey() <= now + tolerance(now)) {
      const leaf = classes[held.top()];
      held.remove(leaf.id);
      this.activate(leaf, leaf.priority);
    }
    for (let row = 0; row < rows.length && this.waiting > 0; row++) {
      while (rows[row].size > 0) {
        const leaf = nextLeaf(rows[row], row % PRIORITIES);
        const packet = leaf ? this.serve(leaf, Math.floor(row / PRIORITIES), now) : NO_PACKET;
        if (packet >= 0) return packet;
      }
    }
    if (this.waiting > 0) this.wakeAt = Math.min(this.wakeAt, changes.topKey(), held.topKey());
    return this.wakeAt < Infinity ? NOT_YET : EMPTY;
  }

  finished(packet: PacketId, now: number): void {
    this.leafOf.get(this.packets.flow(packet))?.queue?.finished?.(packet, now);
  }

  drop(flow: number, now: number): PacketId {
    return this.leafOf.get(flow)?.queue?.drop?.(flow, now) ?? NO_PACKET;
  }

  rebase(ns: number): void {
    for (const each of this.classes) {
      for (const bucket of [each.rate, each.ceil]) if (bucket) bucket.evenAt -= ns;
      each.queue?.rebase?.(ns);
      if (this.changes.has(each.id)) this.changes.set(each.id, changeOf(each), each.id);
    }
  }

  private serve(leaf: Class, level: number, now: number): Choice {
    const { queue, priority, deficits } = leaf;
    const packet = queue?.dequeue(now) ?? EMPTY;
    if (packet === NOT_YET && queue) this.held.set(leaf.id, queue.wakeAt, leaf.id);
    else this.count(leaf, packet === EMPTY ? -leaf.waiting : -1);
    if (packet < 0) {
      this.deactivate(leaf, priority);
      return packet;
    }
    const bytes = this.packets.bytes(packet);
    deficits[level] = (deficits[level] ?? 0) - bytes;
    if (deficits[level] < 0) {
      deficits[level] += leaf.quantum;
      this.roundOf(leaf, priority)?.pass();
    }
    if (leaf.waiting === 0) this.deactivate(leaf, priority);
    for (let payer: Class | undefined = leaf; payer; payer = payer.parent) {
      pay(payer.ceil, bytes, now);
      if (payer.level >= level) pay(payer.rate, bytes, now);
      this.review(payer, now);
    }
    return packet;
  }

  /** Brings a class's mode up to date, and notes when it will next change. */
  private review(each: Class, now: number): void {
    const mode = each.ceil?.isInDebt(now) ? Mode.Waits : each.rate?.isInDebt(now) ? Mode.Borrows : Mode.Sends;
    if (mode !== each.mode) {
      const { active } = each;
      for (let priority = 0; active >> priority; priority++) this.deactivate(each, priority);
      each.mode = mode;
      for (let priority = 0; active >> priority; priority++)
        if (active & (1 << priority)) this.activate(each, priority);
    }
    if (mode === Mode.Sends) this.changes.remove(each.id);
    else this.changes.set(each.id, changeOf(each), each.id);
  }

  /** Where a class takes its turns in its present mode. */
  private roundOf({ mode, level, parent }: Class, priority: number): Round<Class> | undefined {
    if (mode === Mode.Sends) return this.rows[level * PRIORITIES + priority];
    if (mode === Mode.Waits || !parent) return undefined;
    parent.borrowers[priority] ??= new Round(this.classes, parent.id, parent.endId);
    return parent.borrowers[priority];
  }

  private activate(each: Class, priority: number): void {
    if (each.active & (1 << priority)) return;
    each.active |= 1 << priority;
    this.roundOf(each, priority)?.add(each);
    if (each.mode === Mode.Borrows && each.parent) this.activate(each.parent, priority);
  }

  private deactivate(each: Class, priority: number): void {
    if (!(each.active & (1 << priority))) return;
    each.active &= ~(1 << priority);
    const round = this.roundOf(each, priority);
    // A borrower keeps its turn while it is away. One that sends by itself does not.
    if (each.mode === Mode.Sends && round?.hasTurn(each)) round.pass();
    round?.remove(each);
    if (each.mode === Mode.Borrows && each.parent && round?.size === 0) this.deactivate(each.parent, priority);
  }

  private count(leaf: Class, packets: number): void {
    leaf.waiting += packets;
    this.waiting += packets;
  }
}

function pay(bucket: TokenBucket | undefined, bytes: number, now: number): void {
  if (!bucket) return;
  bucket.pay(bytes, now);
  bucket.evenAt = Math.min(bucket.evenAt, now + MOST_DEBT_NS);
}

function changeOf({ mode, rate, ceil }: Class): number {
  return (mode === Mode.Waits ? ceil : rate)?.evenAt ?? 0;
}

/** The leaf whose turn it is, depth first; or nothing, when the round wraps. Only then does the turn above it pass. */
function nextLeaf(round: Round<Class>, priority: number): Class | undefined {
  for (let turn = round.resume(); turn; round.pass(), turn = round.resume()) {
    const below = turn.borrowers[priority];
    const leaf = below ? nextLeaf(below, priority) : turn;
    if (leaf) return leaf;
  }
  round.rewind();
  return undefined;
}
