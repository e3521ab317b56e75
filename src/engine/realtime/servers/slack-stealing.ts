// Slack stealing. J. P. Lehoczky and S. Ramos-Thuel, "An Optimal Algorithm for Scheduling Soft-Aperiodic Tasks in
// Fixed-Priority Preemptive Systems", RTSS 1992; computed on line, as by R. I. Davis, K. W. Tindell and A. Burns, RTSS 1993.
//
// The server goes before everything else for as long as that makes no periodic packet late. Its budget is that slack.
import { left, Server, type ServerSettings, type System } from '../server.js';
import { edfSlack, type PeriodicTask, rmSlack } from './slack.js';

export class SlackStealing extends Server<ServerSettings & { readonly tasks: readonly PeriodicTask[] }> {
  override rank = -Infinity;
  override deadline = -Infinity;
  private originNs = 0;

  override replenish(system: System): void {
    const { tasks, wholePackets } = this.settings;
    if (system.serving === this) return;
    this.budget = 0;
    if (!this.head || tasks.length === 0) return;
    // Without preemption, a periodic packet may also have to wait for one other.
    const blocking = wholePackets ? tasks.reduce((most, { length }) => Math.max(most, length), 0) : 0;
    this.budget = left((system.byDeadline ? edfSlack : rmSlack)(tasks, system, this.originNs), blocking, system);
  }

  override rebase(ns: number): void {
    this.originNs += ns;
  }
}
