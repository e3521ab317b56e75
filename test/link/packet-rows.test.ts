// The columns of --packets under the link's options.
import { expect, test } from 'vitest';
import { scratch } from '../support/cli.js';
import { burst, readCsv, runOne } from '../support/scenarios.js';

/** The `columns` of each row, joined by commas. */
async function rows(columns, scheduler, flows, link = {}) {
  const packets = scratch()('packets.csv');
  await runOne(scheduler, flows, { link }, { packets });
  return readCsv(packets).map((row) => columns.map((column) => row[column]).join());
}

const only = (...packets) => [{ name: 'a', packets }];

test('bytes are without overhead, a refused packet has a number but no times, and delivery follows the delay', async () => {
  const columns = ['seq', 'bytes', 'start_ns', 'finish_ns', 'deadline_ns', 'dropped', 'drop_cause', 'delivered_ns'];
  const link = { overhead: 100, buffer: 1, delay: '20ms' };
  expect(await rows(columns, 'tbs', only(burst(0, 2, 900), burst(5, 1, 900)), link)).toEqual([
    '0,900,0,1000000,1000000,0,,21000000',
    '1,900,,,,1,buffer,',
    '2,900,5000000,6000000,6000000,0,,26000000',
  ]);
});

test('a lost packet finishes, but is not delivered', async () => {
  const columns = ['finish_ns', 'dropped', 'drop_cause', 'delivered_ns'];
  expect(await rows(columns, 'fifo', only(burst(0, 1)), { loss: '100%', delay: '20ms' })).toEqual(['1000000,1,loss,']);
});

test('a packet that CoDel drops never starts', async () => {
  const link = { codel: { target: '1ms', interval: '1.5ms' } };
  expect(await rows(['start_ns', 'drop_cause'], 'fifo', only(burst(0, 5, 1500)), link)).toEqual([
    '0,',
    '1500000,',
    ',codel',
    '3000000,',
    '4500000,',
  ]);
});

test('an interrupted packet starts with its first piece, and finishes with its last', async () => {
  const flows = [
    { name: 'a', server: { kind: 'deferrable', period: '4ms', budget: 1000 }, packets: [burst(0, 1, 1500)] },
  ];
  expect(await rows(['start_ns', 'finish_ns'], 'rm', flows, { preemptive: true })).toEqual(['0,4500000']);
});

test.for([
  ['tbs', '2000001000000'],
  ['wfq', '1000000'],
])('late in a long trace, %s gives deadlines on its own clock', async ([scheduler, deadline]) => {
  const flows = only(burst(2_000_000, 1));
  expect(await rows(['arrival_ns', 'deadline_ns', 'delivered_ns'], scheduler, flows, { delay: '20ms' })).toEqual([
    `2000000000000,${deadline},2000021000000`,
  ]);
});

test('a fraction of a nanosecond keeps its leading zeros', async () => {
  expect(await rows(['finish_ns'], 'fifo', only(burst(0, 1, 81)), { rate: '625gbit' })).toEqual(['1.037']);
});

test('rows stay in order of arrival while thousands wait for one before them', async () => {
  // The first rows are written before the flood comes, and the next is the last to be complete.
  const flows = [
    { name: 'high', priority: 0, packets: [{ ...burst(0, 2500), every: '1ms' }, burst(3001, 3000)] },
    { name: 'low', priority: 1, packets: [burst(3000, 1, 2000), burst(3000, 1)] },
  ];
  const written = await rows(['flow', 'seq', 'finish_ns'], 'priority', flows);
  expect(written).toHaveLength(5502);
  expect(written.slice(2500, 2503)).toEqual(['low,0,3002000000', 'low,1,6003000000', 'high,2500,3003000000']);
  expect(written.at(-1)).toBe('high,5499,6002000000');
});
