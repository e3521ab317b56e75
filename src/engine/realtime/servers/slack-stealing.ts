// Slack stealing. J. P. Lehoczky and S. Ramos-Thuel, "An Optimal Algorithm for Scheduling Soft-Aperiodic Tasks in
// Fixed-Priority Preemptive Systems", RTSS 1992; computed on line, as by R. I. Davis, K. W. Tindell and A. Burns, RTSS 1993.
//
// The server goes before everything else for as long as that makes no periodic packet late. Its budget is that slack.
import { demandBounds } from '../analysis/demand.js';
import { type Load, ROUNDING_NS } from '../analysis/load.js';
import { responseTimes } from '../analysis/response-time.js';
import { left, Server, type ServerSettings, type System } from '../server.js';
import type { PeriodicTask } from './outlook.js';
import { SlackSearch } from './slack.js';

export class SlackStealing extends Server<ServerSettings & { readonly tasks: readonly PeriodicTask[] }> {
  override rank = -Infinity;
  override deadline = -Infinity;
  private readonly search = new SlackSearch(this.settings.tasks);
  private mayPostpone: boolean | undefined;

  override replenish(system: System): void {
    const { tasks, wholePackets } = this.settings;
    if (system.serving === this) return;
    this.budget = 0;
    if (!this.head || tasks.length === 0) return;
    this.mayPostpone ??= !wholePackets || surviveBlocking(tasks, system.byDeadline);
    if (!this.mayPostpone) return;
    // Without preemption, a periodic packet may also have to wait for one other.
    const blocking = wholePackets ? tasks.reduce((most, { length }) => Math.max(most, length), 0) : 0;
    const slack = this.search.slack(system, this.head.remaining + blocking);
    this.budget = slack < Infinity ? left(slack, blocking, system) : this.head.remaining;
  }

  override rebase(ns: number): void {
    this.search.rebase(ns);
  }
}

/** Flows that cannot be interrupted may meet their deadlines only by luck of phase, which any theft would upset. */
function surviveBlocking(tasks: readonly PeriodicTask[], byDeadline: boolean): boolean {
  const loads = tasks.map(
    (task): Load => ({
      ...task,
      demand: 'task',
      share: task.length / task.period,
      blocking: task.length,
      backgroundBlocking: 0,
    }),
  );
  const bounds = byDeadline ? demandBounds(loads) : responseTimes(loads, false);
  return [...bounds].every(([{ deadline }, bound]) => bound <= deadline + ROUNDING_NS);
}
