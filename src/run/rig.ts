// Puts a link, a scheduler and their measures together, the same way for replay and for live shaping.
import { InputError } from '../common/errors.js';
import type { EventSink } from '../engine/link/events.js';
import { Link } from '../engine/link/link.js';
import type { MeasureSetup } from '../engine/measures/measure.js';
import { PacketPool } from '../engine/structures/packet-pool.js';
import type { Plan } from './plan.js';
import { planServers } from './server-plan.js';
import type { Variant } from './variants.js';

export function measureSetup(plan: Plan, { discipline }: Variant): MeasureSetup {
  return {
    linkRate: plan.link.rate,
    overhead: plan.link.overhead ?? 0,
    preemptive: plan.link.preemptive,
    flows: plan.flows.map(({ name, rate, deadline }) => ({ name, rate, deadline })),
    heaviest: plan.heaviest,
    guarantee: plan.overbooked ? undefined : discipline.guarantee,
    quantum: plan.scenario.quantum,
    windowNs: plan.scenario.window,
  };
}

export function assembleLink(plan: Plan, variant: Variant, sink: EventSink): Link {
  const { link: settings, flows, scenario } = plan;
  const packets = new PacketPool();
  const { discipline } = variant;
  const scheduler = discipline.create({
    packets,
    linkRate: settings.rate,
    flows,
    quantum: scenario.quantum,
    overhead: settings.overhead,
    servers: planServers(scenario, settings.rate, variant).map(
      (server) => server && new server.kind.Type(server.settings),
    ),
    onBudget: (flow, time, bytes) => link.recordBudget(flow, time, bytes),
  });
  if ((settings.codel || settings.sharedBuffer) && !(scheduler.peek && scheduler.drop)) {
    const place = scenario.document.place(['link', settings.codel ? 'codel' : 'sharedBuffer']);
    throw new InputError(
      `${place}: ${discipline.name} cannot drop queued packets; limit each flow with --buffer instead`,
    );
  }
  const link = new Link(settings, flows.length, packets, scheduler, sink);
  return link;
}
