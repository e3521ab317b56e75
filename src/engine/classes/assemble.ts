// Puts together the schedulers of a tree. A flat one is just its discipline.

import { InputError } from '../../common/errors.js';
import { dropStaleHeads, type Keeper } from '../link/keeper.js';
import type { Queues } from '../link/queues.js';
import { Droptail } from '../schedulers/droptail.js';
import type { Choice, Discipline, Scheduler, SchedulerContext } from '../schedulers/scheduler.js';
import type { PacketPool } from '../structures/packet-pool.js';
import { Ceiling } from './ceiling.js';
import { Level } from './level.js';
import { StandIns } from './stand-ins.js';
import { descendantsOf, isFlat, isPlain, leavesOf, type SchedulerChoice, type Twig } from './tree.js';

export interface Workshop extends SchedulerContext {
  readonly keeper: Queues;
  /** The title of the link's AQM, if that drops packets from the heads of queues. */
  readonly headDropper: string | undefined;
  find(name: string): Discipline;
}

/** What chooses among a member's children. Only a discipline with a scope of its own reaches into the classes below. */
export function choiceFor(
  { member }: Pick<Twig, 'member'>,
  above: SchedulerChoice,
  run: SchedulerChoice,
  find: Workshop['find'],
): SchedulerChoice {
  return member.own ?? (find(above.scheduler).scope ? above : run);
}

/** A queue with the link's AQM at its head. */
class ManagedQueue extends Droptail {
  constructor(
    private readonly packets: PacketPool,
    private readonly keeper: Keeper,
  ) {
    super({ packets });
  }

  override dequeue(now: number): Choice {
    dropStaleHeads(this, this.packets, this.keeper, now);
    return super.dequeue(now);
  }
}

export function assemble(root: Twig, run: SchedulerChoice, shop: Workshop): Scheduler {
  const { packets, link, keeper, headDropper, find } = shop;
  const standIns = new StandIns(packets);
  /** Levels at one depth have no flow in common, so they share a table. */
  const childAtDepth: Int32Array[] = [];

  const create = ({ scheduler, parameters }: SchedulerChoice, changes: Partial<SchedulerContext>): Scheduler => {
    const discipline = find(scheduler);
    const made = discipline.create(Object.assign({}, shop, { parameters }, changes));
    if (headDropper && !discipline.scope && !(made.peek && made.drop)) {
      const cure = 'give it peek() and drop(), or limit each flow with --buffer instead';
      throw new InputError(`${discipline.name} cannot drop queued packets, as ${headDropper} must; ${cure}`);
    }
    return made;
  };

  const branchOf = (twig: Twig, above: SchedulerChoice, depth: number): Scheduler => {
    const { ceil, burst, cburst = burst } = twig.member;
    const inner = schedulerOf(twig, choiceFor(twig, above, run, find), depth);
    return ceil ? new Ceiling(inner, packets, ceil, cburst, keeper) : inner;
  };

  const schedulerOf = (twig: Twig, choice: SchedulerChoice, depth: number): Scheduler => {
    const { scope } = find(choice.scheduler);
    const ignoresFlows = scope === 'one-queue' || scope === 'own-queues';
    if (twig.flow !== undefined || (ignoresFlows && descendantsOf(twig).every(({ member }) => isPlain(member)))) {
      if (ignoresFlows) keeper.join(leavesOf(twig), scope === 'own-queues');
      if (scope === 'own-queues')
        return create(choice, { link: link && { ...link, buffer: twig.member.buffer ?? link.buffer } });
      return headDropper && twig !== root ? new ManagedQueue(packets, keeper) : new Droptail({ packets });
    }
    if (scope === 'whole-tree') {
      const queueOf = (below: Twig): Scheduler | undefined => {
        const own = choiceFor(below, choice, run, find);
        return below.flow === undefined && own.scheduler === choice.scheduler
          ? undefined
          : schedulerOf(below, own, depth + 1);
      };
      return create(choice, { nest: { root: twig, queueOf } });
    }
    if (twig === root && isFlat(root)) return create(choice, {});
    // Children that need queues of their own still have to take turns.
    const among = ignoresFlows ? { scheduler: scope === 'one-queue' ? 'fifo' : 'drr' } : choice;
    return levelOf(twig, among, depth, (child) =>
      child.flow !== undefined && isPlain(child.member) && !ignoresFlows
        ? undefined
        : branchOf(child, choice, depth + 1),
    );
  };

  const levelOf = (
    { member: { rate }, children }: Twig,
    choice: SchedulerChoice,
    depth: number,
    branch: (child: Twig) => Scheduler | undefined,
  ): Level => {
    childAtDepth[depth] ??= new Int32Array(shop.flows.length);
    const childOf = childAtDepth[depth];
    children.forEach((child, index) => {
      for (const flow of leavesOf(child)) childOf[flow] = index;
    });
    const flows = children.map(({ member }) => member);
    const discipline = create(choice, { packets: standIns.pool, linkRate: rate, capacity: undefined, flows });
    const dropsHeads = headDropper !== undefined;
    return new Level({
      packets,
      standIns,
      keeper,
      rate,
      discipline,
      branches: children.map(branch),
      childOf,
      dropsHeads,
    });
  };

  return schedulerOf(root, run, 0);
}
