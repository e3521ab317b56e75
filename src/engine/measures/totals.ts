// Each flow's counts, delay, jitter, throughput, starvation and deadline misses, and their sums.

import { type DelaySummary, FlowTotals, fields, flowFields } from './flow-totals.js';
import { measure, type Reading } from './measure.js';

type Subject = { delayNs: DelaySummary };

function delay(
  statistic: keyof DelaySummary,
): Pick<Reading<Subject, Subject>, 'unit' | 'ofRun' | 'ofFlow' | 'ofGroup'> {
  const read = ({ delayNs }: Subject): number | null => (delayNs.max > 0 ? delayNs[statistic] : null);
  return { unit: 'ns', ofRun: read, ofFlow: read, ofGroup: read };
}

export const totals = measure({
  name: 'totals',
  Meter: FlowTotals,
  fields,
  flowFields,
  readings: {
    meanDelay: {
      ...delay('mean'),
      meaning: 'From arrival to finish, over all packets.',
      column: { heading: 'mean delay', of: ['runs'] },
      sweep: { key: 'meanDelayNs', id: 'mean-delay', label: 'Mean delay' },
    },
    p50Delay: { ...delay('p50'), meaning: 'The median delay.', column: { heading: 'p50 delay', of: ['flows'] } },
    p99Delay: {
      ...delay('p99'),
      meaning: 'The delay that 99% of all packets stayed within.',
      column: { heading: 'p99 delay', of: ['runs', 'flows'] },
      sweep: { key: 'p99DelayNs', id: 'p99-delay', label: 'p99 delay' },
    },
    maxDelay: {
      ...delay('max'),
      meaning: 'The greatest delay of any packet.',
      column: { heading: 'max delay', of: ['flows'] },
      sweep: { key: 'maxDelayNs', id: 'max-delay', label: 'Max delay' },
    },
    starvation: {
      unit: 'ns',
      meaning: 'The longest that a packet waited at the head of its flow.',
      ofRun: (run) => run.longestStarvationNs,
      ofFlow: (flow) => flow.longestStarvationNs,
      column: { heading: 'starvation', of: ['runs', 'flows'] },
      sweep: { key: 'longestStarvationNs', id: 'starvation', label: 'Starvation' },
    },
    dropped: {
      unit: 'count',
      meaning: 'Packets that did not get through.',
      ofRun: (run) => run.dropped,
      ofFlow: (flow) => flow.dropped,
      ofGroup: (group) => group.dropped,
      withoutDelivery: true,
      column: { heading: 'dropped', of: ['runs', 'flows'], worthShowing: Boolean },
      sweep: { key: 'dropped', id: 'dropped', label: 'Dropped' },
    },
    marked: {
      unit: 'count',
      meaning: 'Packets that were marked CE in place of being dropped.',
      ofRun: (run) => run.marked ?? 0,
      ofFlow: (flow) => flow.marked ?? 0,
      withoutDelivery: true,
      column: { heading: 'marked', of: ['runs', 'flows'], worthShowing: Boolean },
    },
    deadlineMisses: {
      unit: 'count',
      meaning: 'Packets that finished after they were due.',
      ofRun: (run) => run.deadlineMisses,
      ofFlow: (flow) => flow.deadlineMisses ?? null,
      column: { heading: 'missed', of: ['runs', 'flows'], worthShowing: (misses) => misses !== null },
      sweep: { key: 'deadlineMisses', id: 'deadline-misses', label: 'Deadline misses' },
    },
    jitter: {
      unit: 'ns',
      meaning: 'The mean difference between the delays of consecutive packets.',
      ofFlow: (flow) => (flow.delayNs.max > 0 ? flow.jitterNs : null),
      column: { heading: 'jitter', of: ['flows'] },
    },
    throughput: {
      unit: 'bit/s',
      meaning: "A flow's rate while it is backlogged.",
      ofFlow: (flow) => flow.backloggedBps,
      column: { heading: 'rate when busy', of: ['flows'] },
    },
    share: {
      unit: 'part',
      meaning: "A flow's rate while it is backlogged, as a part of the link's.",
      ofFlow: (flow, linkRate) => flow.backloggedBps / linkRate,
    },
  },
});
