// Watches the scheduler of a real run as it chooses.

import type { Link } from '../../engine/link/link.js';
import { Meters } from '../../engine/measures/meters.js';
import { type Choice, NOT_YET } from '../../engine/schedulers/scheduler.js';
import { tolerance } from '../../engine/structures/time.js';
import type { LinkPlan } from '../plan.js';
import type { Rig } from '../rig.js';
import { Ledger } from './ledger.js';
import { type Probe, probeOf } from './probes.js';
import type { FlowState, Step, SteppedRun } from './step.js';

/** The steps kept on each side of the time asked for. */
const REACH = 400;
const MOST_LISTED = 12;
const MOST_TURNS = 5000;
const NOBODY = -1;

/** From this time on, the link is with this flow or with NOBODY. */
export type Turn = readonly [atNs: number, flow: number];

export class Recorder {
  /** The first changes of hands, wherever the steps are. */
  readonly turns: Turn[] = [];
  /** Up to when the turns are known. */
  turnsUntilNs = Infinity;
  private readonly link: Link;
  private readonly ledger: Ledger;
  private readonly probe: Probe | undefined;
  /** Present if there are few enough flows to list the idle ones too. */
  private readonly everyFlow: number[] | undefined;
  private readonly steps: Step[] = [];
  private stepsAfter = 0;
  private hasEarlier = false;
  private hasLater = false;
  private replenished = false;

  constructor(
    { link, meters }: Rig,
    { flows }: LinkPlan,
    private readonly aroundNs: number,
  ) {
    if (!(meters instanceof Meters)) throw new Error('steps need the meters on this thread');
    const { scheduler } = link;
    this.link = link;
    this.ledger = meters.use(Ledger);
    this.probe = probeOf(scheduler, flows);
    this.everyFlow = flows.length > MOST_LISTED ? undefined : [...flows.keys()];
    const [dequeue, peek] = [scheduler.dequeue.bind(scheduler), scheduler.peek?.bind(scheduler)];
    scheduler.dequeue = (now) => this.choose(now, dequeue);
    // An AQM peeks before the choice does, and the first look is the one that moves the clocks.
    const wouldIdle = this.probe?.wouldIdle;
    if (!peek || !wouldIdle) return;
    scheduler.peek = (now) => {
      this.replenished ||= wouldIdle(now);
      return peek(now);
    };
  }

  /** Call it once, after the run. */
  finish(): Omit<SteppedRun, 'label' | 'way'> {
    // A link that has sent its last packet does not ask again.
    this.link.scheduler.dequeue(this.link.now);
    const { steps, hasEarlier, hasLater } = this;
    return { rule: this.probe?.rule, steps, hasEarlier, hasLater };
  }

  private get origin(): number {
    return this.link.originSeconds * 1e9;
  }

  private choose(now: number, dequeue: (now: number) => Choice): Choice {
    const atNs = Math.round(this.origin + now);
    this.hasLater ||= this.stepsAfter === REACH;
    const choice = this.hasLater ? dequeue(now) : this.record(now, atNs, dequeue);
    const flow = choice < 0 ? NOBODY : this.link.packets.flow(choice);
    if (flow === (this.turns.at(-1)?.[1] ?? NOBODY)) return choice;
    if (this.turns.length < MOST_TURNS) this.turns.push([atNs, flow]);
    else this.turnsUntilNs = Math.min(this.turnsUntilNs, atNs);
    return choice;
  }

  private record(now: number, atNs: number, dequeue: (now: number) => Choice): Choice {
    const { link, ledger, probe, origin } = this;
    const { scheduler } = link;
    const states = (): FlowState[] => {
      link.events.flush();
      return [...(this.everyFlow ?? ledger.backlogged)].map((flow) => ({
        ...ledger.stateOf(flow, now),
        ...probe?.standing(flow, origin),
      }));
    };
    // A peek settles which heads may start, and leaves the winner among them.
    const readsFirst = probe && !probe.keepsHead;
    if (readsFirst) scheduler.peek?.(now);
    const before = readsFirst ? states() : undefined;
    const choice = dequeue(now);
    const all = before ?? states();

    const winner = choice < 0 ? undefined : all.find(({ flow }) => flow === link.packets.flow(choice));
    const others = all.filter((state) => state !== winner).sort(byChance);
    const rival = others[0]?.key === undefined ? undefined : others[0];
    const [key = NaN, rivalKey = NaN] = [winner?.key, rival?.key];
    const flows = this.everyFlow ? all : [...(winner ? [winner] : []), ...others].slice(0, MOST_LISTED);
    this.keep({
      atNs,
      virtualTime: scheduler.virtualTime,
      flows: flows.toSorted((a, b) => a.flow - b.flow),
      unlisted: all.length - flows.length,
      winner,
      rival,
      isTie: Number.isFinite(key) && Math.abs(rivalKey - key) <= tolerance(key),
      interrupted: all.find(({ flow }) => flow === ledger.interrupted)?.name,
      untilNs: choice === NOT_YET ? origin + scheduler.wakeAt : undefined,
      replenished: this.replenished,
      inBackground: winner !== undefined && probe?.inBackground?.() === true,
    });
    ledger.interrupted = undefined;
    this.replenished = false;
    return choice;
  }

  private keep(step: Step): void {
    const { steps } = this;
    steps.push(step);
    if (step.atNs > this.aroundNs) this.stepsAfter++;
    else if (steps.length > REACH) {
      steps.shift();
      this.hasEarlier = true;
    }
  }
}

/** Heads that compete come first, by their keys; then those that are held, by their clocks. */
function byChance(a: FlowState, b: FlowState): number {
  return (a.key ?? Infinity) - (b.key ?? Infinity) || (a.clock ?? 0) - (b.clock ?? 0);
}
