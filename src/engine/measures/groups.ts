// Queues are not rows: this takes the totals and the series once more, with each packet's group in place of its flow.

import * as z from 'zod';
import type { Fields } from '../../common/stored.js';
import type { Events } from '../link/events.js';
import { FlowTotals, flowFields } from './flow-totals.js';
import { type Meter, measure, type RunSetup } from './measure.js';
import { Meters } from './meters.js';
import { SeriesRecorder, seriesSchema } from './series.js';

const { packets, bytes, dropped, marked, delayNs } = flowFields;

const fields = {
  groups: z.array(z.object({ name: z.string(), packets, bytes, dropped, marked, delayNs })).optional(),
  /** The `flow` of each of its lanes is an index into `groups`. */
  groupSeries: seriesSchema.optional(),
};

export type GroupResult = NonNullable<Fields<typeof fields>['groups']>[number];

class GroupMeters implements Meter {
  private readonly names: readonly string[];
  private readonly meters: Meters | undefined;

  constructor(setup: RunSetup) {
    this.names = setup.groups ?? [];
    if (this.names.length === 0) return;
    const flows = this.names.map((name) => ({ name, rate: setup.link.rate }));
    const types = setup.measures.includes('series') ? [FlowTotals, SeriesRecorder] : [FlowTotals];
    this.meters = new Meters({ ...setup, flows, heaviest: [...flows.keys()] }, types);
  }

  observe(events: Events, from: number, to: number): void {
    this.meters?.observe({ ...events, flow: events.group }, from, to);
  }

  read(): Fields<typeof fields> {
    if (!this.meters) return {};
    const totals = this.meters.use(FlowTotals);
    const groups = this.names.map((name, group) => {
      const { packets, bytes, dropped, marked, delayNs } = totals.readFlow(group);
      return { name, packets, bytes, dropped, marked, delayNs };
    });
    return { groups, groupSeries: this.meters.find(SeriesRecorder)?.read().series };
  }
}

export const groups = measure({ name: 'groups', Meter: GroupMeters, fields });
