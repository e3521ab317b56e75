// The link's options, alone and together. On this link 1000 bytes take 1 ms.
import { expect, test } from 'vitest';
import { burst, MS, runOne } from '../support/scenarios.js';

/** For each packet in order of arrival, "x" if it was dropped and "." if not. */
const fates = ({ timeline }) => timeline.packets.map(({ dropped }) => (dropped ? 'x' : '.')).join('');
/** A flow for each list of bursts. */
const flowsOf = (...lists) => lists.map((packets, flow) => ({ name: `f${flow}`, packets }));

test('overhead counts in times and rates, but not in sizes', async () => {
  const run = await runOne('fifo', flowsOf([burst(0, 2, 900)]), { link: { overhead: 100 } });
  expect(run.flows[0]).toMatchObject({ sentBytes: 1800, throughputBps: 8e6, backloggedBps: 8e6 });
  expect(run.timeline.packets[0]).toMatchObject({ bytes: 900, finishNs: 1 * MS });
});

test('a packet that takes the link frees its own bytes of the buffer, without overhead', async () => {
  const flows = flowsOf([burst(0, 2), burst(0.5, 1), burst(0.5, 1, 400)]);
  expect(fates(await runOne('fifo', flows, { link: { buffer: '2kB', overhead: 500 } }))).toBe('...x');
});

test('so does a packet that is evicted', async () => {
  const flows = flowsOf([burst(0, 3)], [burst(0, 1)], [burst(0, 1, 400)]);
  expect(fates(await runOne('fifo', flows, { link: { sharedBuffer: '3kB', overhead: 500 } }))).toBe('xx...');
});

test('CoDel weighs a queue without overhead', async () => {
  // At 6 ms the wait has been too long for an interval, and two full-size packets are behind the head.
  const link = { codel: { target: '1ms', interval: '3ms' }, overhead: 1500 };
  expect(fates(await runOne('fifo', flowsOf([burst(0, 5, 1500)]), { link }))).toBe('..x..');
});

test('a shared buffer in bytes takes from the queue with most bytes, not most packets', async () => {
  const flows = flowsOf([burst(0, 5, 200)], [burst(0, 2)], [burst(0, 1, 100)]);
  expect(fates(await runOne('fifo', flows, { link: { sharedBuffer: '3kB' } }))).toBe('.....x..');
});

test('a shared buffer evicts as many small packets as a large one needs', async () => {
  const flows = flowsOf([burst(0, 10, 300)], [burst(0, 1)]);
  expect(fates(await runOne('fifo', flows, { link: { sharedBuffer: '3kB' } }))).toBe('xxxx.......');
});

test('a shared buffer refuses an arrival that would make its queue as long as the longest', async () => {
  const flows = flowsOf([burst(0, 2)], [burst(0, 2)]);
  expect(fates(await runOne('fifo', flows, { link: { sharedBuffer: 3 } }))).toBe('...x');
});

test("a packet evicted from behind its flow's packet on the link has not starved", async () => {
  const flows = flowsOf([burst(0, 1, 5000), burst(1, 2)], [burst(4, 1)]);
  const run = await runOne('fifo', flows, { link: { sharedBuffer: 2 } });
  expect(fates(run)).toBe('.x..');
  expect(run.flows[0]).toMatchObject({ longestStarvationNs: 0, backloggedBps: 8e6 });
});

test('the link has idled beside a packet that is evicted in the end', async () => {
  // The second packet may not start before 10 ms. It waits beside an idle link from 1 ms until it is evicted at 4 ms.
  const flows = [
    { name: 'slow', share: 0.1, packets: [burst(0, 1), burst(0.5, 1)] },
    { name: 'small', packets: [burst(4, 1, 500)] },
  ];
  expect((await runOne('cus', flows, { link: { sharedBuffer: '1kB' } })).idleWhileBackloggedNs).toBe(3 * MS);
});

test('an evicted packet is no service', async () => {
  // The first flow loses one packet and sends two, each worth 2 ms of its reservation, before the second has its turn.
  const run = await runOne('fifo', flowsOf([burst(0, 3)], [burst(0, 1), burst(0, 1, 10)]), {
    link: { sharedBuffer: '3010B' },
  });
  expect(fates(run)).toBe('x....');
  expect(run.unfairnessNs).toBe(4 * MS);
});

test('a lost packet holds the link, but has no delay and misses no deadline', async () => {
  const flows = [{ name: 'a', deadline: '1ms', packets: [burst(0, 3)] }];
  const run = await runOne('fifo', flows, { link: { loss: '100%' } });
  expect(run).toMatchObject({ busyNs: 3 * MS, dropped: 3, deadlineMisses: 0, delayNs: { max: 0 } });
  expect(run.flows[0]).toMatchObject({ packets: 3, bytes: 3000, sentBytes: 3000, drops: { loss: 3, buffer: 0 } });
});

test('delay and jitter are averaged over the packets that got through', async () => {
  const run = await runOne('fifo', flowsOf([burst(0, 20)]), { link: { loss: '50%' } });
  const delays = [...fates(run)].flatMap((fate, index) => (fate === '.' ? (index + 1) * MS : []));
  expect(delays.length).toBeLessThan(20);
  expect(run.flows[0].delayNs.mean).toBeCloseTo(delays.reduce((sum, delay) => sum + delay) / delays.length);
  expect(run.flows[0].jitterNs).toBeCloseTo((delays.at(-1) - delays[0]) / (delays.length - 1));
});

/** Under rm on a preemptive link, 1500 bytes at time zero are sent from 0 to 1 ms and from 4 to 4.5 ms. */
const interrupted = (...more) => [
  { name: 'a', server: { kind: 'deferrable', period: '4ms', budget: 1000 }, packets: [burst(0, 1, 1500), ...more] },
];

test('the link is idle, not busy, between the pieces of an interrupted packet', async () => {
  const run = await runOne('rm', interrupted(), { link: { preemptive: true } });
  expect(run).toMatchObject({ busyNs: 1.5 * MS, idleWhileBackloggedNs: 3 * MS, longestStarvationNs: 0 });
});

test('an interrupted packet leaves the buffer only once', async () => {
  expect(fates(await runOne('rm', interrupted(burst(9, 2)), { link: { preemptive: true, buffer: 1 } }))).toBe('..x');
});
