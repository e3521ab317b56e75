// Counts the packets that broke the scheduler's own promise, by the meter that can tell.

import { formatCount } from '../../common/format.js';
import { amount } from '../../common/stored.js';
import { capacityOf } from '../link/capacity.js';
import type { Guarantee } from '../schedulers/scheduler.js';
import { DeadlineCheck } from './deadline-check.js';
import { FluidReference } from './fluid-reference.js';
import { LinkUse } from './link-use.js';
import { type Meter, type MeterClass, measure, type OtherMeters, type RunSetup } from './measure.js';
import { Unfairness } from './unfairness.js';

const CHECKS: Record<Exclude<Guarantee, 'never-idle'>, MeterClass<Meter & { violations: number }>> = {
  deadline: DeadlineCheck,
  rate: DeadlineCheck,
  fluid: FluidReference,
  'packet-fair': Unfairness,
  'round-fair': Unfairness,
};

export class GuaranteeCheck implements Meter {
  private readonly count: () => number | null;

  constructor({ guarantee, link }: RunSetup, others: OtherMeters) {
    const use = others.use(LinkUse);
    const isVoid = guarantee === 'deadline' && capacityOf(link)?.shortfallNs() === Infinity;
    const check = guarantee && guarantee !== 'never-idle' && !isVoid ? others.use(CHECKS[guarantee]) : undefined;
    // The other promises survive packets refused on arrival, but not packets dropped from a queue.
    this.count = () =>
      guarantee === 'never-idle' ? use.idleSpells : check && use.evictions === 0 ? check.violations : null;
  }

  observe(): void {}

  read(): { guaranteeViolations: number | null } {
    return { guaranteeViolations: this.count() };
  }
}

export const guarantee = measure({
  name: 'guarantee',
  ofFlatRuns: true,
  Meter: GuaranteeCheck,
  fields: { guaranteeViolations: amount.nullable() },
  readings: {
    guaranteeViolations: {
      unit: 'count',
      meaning: "Packets that broke the scheduler's own guarantee.",
      ofRun: (run) => run.guaranteeViolations,
      withoutDelivery: true,
      column: {
        heading: 'guarantee',
        of: ['runs'],
        text: (count) => (count ? `${formatCount(count)} broke it` : 'held'),
      },
      sweep: { key: 'guaranteeViolations', id: 'violations', label: 'Guarantee violations' },
    },
  },
});
