// Small schedules derived from each server's rules. On this link 1000 bytes take 1 ms.
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { ROOT } from '../support/cli.js';
import { burst, MS, runOne } from '../support/scenarios.js';

const task = (period, length, more = {}) => ({
  name: `t${period}`,
  periodic: { period: `${period}ms`, bytes: length * 1000, ...more },
});
const job = (at, length, more = {}) => ({ ...burst(at, 1, length * 1000), ...more });
const budget = (kind, period, length, more = {}) => ({ kind, period: `${period}ms`, budget: length * 1000, ...more });
const served = (server, ...packets) => ({ name: 'served', server, packets });

/** When the last flow held the link, as "from-to" in ms. */
async function held(policy, flows, { preemptive = true, duration = '24ms' } = {}) {
  const { timeline, deadlineMisses } = await runOne(policy, flows, { link: { preemptive }, duration });
  expect(deadlineMisses ?? 0).toBe(0);
  const own = timeline.slices.filter(({ flow }) => flow === flows.length - 1);
  return own.map(({ fromNs, toNs }) => `${fromNs / MS}-${toNs / MS}`).join(' ');
}

const THREE = [task(3, 0.5), task(4, 1), task(19, 4.5)];
const JOBS = [job(3, 1), job(7, 2), job(15.5, 2)];

test.for([
  [
    'a simple sporadic server loses what it does not use',
    'rm',
    [...THREE, served(budget('sporadic', 5, 1.5), ...JOBS)],
    '3.5-4 5-5.5 9.5-11 13.5-14 15.5-16 17-18 18.5-19',
  ],
  [
    'SpSL keeps it, and gets each chunk back a period after its use',
    'rm',
    [...THREE, served(budget('spsl', 5, 1.5), ...JOBS.slice(0, 2))],
    '3.5-4 5-5.5 7-7.5 9.5-10.5 13.5-14',
  ],
  [
    'an overdue sporadic budget is renewed as soon as it is spent',
    'rm',
    [task(2, 1), { ...task(2, 1, { stop: '12ms' }), name: 'u' }, served(budget('sporadic', 5, 0.5), job(6, 1.5))],
    '13-14 15-15.5',
  ],
  [
    'background service takes the idle link once the budget is spent',
    'rm',
    [task(10, 3), served(budget('sporadic', 5, 1, { background: true }), job(0, 3))],
    '0-1 4-6',
  ],
  [
    'a poller that finds nothing waits a period',
    'edf',
    [task(8, 4), served(budget('polling', 4, 1), job(0.5, 1.5))],
    '4-5 8-8.5',
  ],
  [
    'a poller keeps its budget while higher flows hold the link',
    'rm',
    [task(2, 1), served(budget('polling', 4, 1), job(0.5, 1))],
    '1-2',
  ],
  [
    'a poller that empties its queue loses its budget, even if a higher flow takes the link just then',
    'rm',
    [task(2, 1, { phase: '1ms' }), served(budget('polling', 4, 2), job(0, 1), job(1.5, 1))],
    '0-1 4-5',
  ],
  [
    'a soft CBS postpones its deadline and goes on',
    'edf',
    [task(6, 3), served(budget('cbs', 4, 1), job(0, 3))],
    '0-1 4-6',
  ],
  [
    'a hard CBS waits for its deadline',
    'edf',
    [task(6, 3), served(budget('cbs', 4, 1, { hard: true }), job(0, 3))],
    '0-1 4-5 8-9',
  ],
  [
    'a CBS that wakes early keeps its deadline and what is left',
    'edf',
    [served(budget('cbs', 4, 1, { hard: true }), job(0, 0.5), job(1, 1))],
    '0-0.5 1-1.5 4-4.5',
  ],
  [
    'CUS with a fixed budget serves a packet of unknown size in portions',
    'edf',
    [served({ kind: 'cus', share: 0.25, budget: 1000 }, job(0, 2.5), job(0, 1))],
    '0-1 4-5 8-8.5 12-13',
  ],
  [
    'reclaiming gives back the unused part of a fixed budget',
    'edf',
    [served({ kind: 'cus', share: 0.25, budget: 1000, reclaim: true }, job(0, 2.5), job(0, 1))],
    '0-1 4-5 8-8.5 10-11',
  ],
  [
    'a declared size is charged in full',
    'edf',
    [served({ kind: 'cus', share: 0.5 }, job(0, 1, { declared: 3000 }), job(0, 1))],
    '0-1 6-7',
  ],
  [
    'unless it is reclaimed',
    'edf',
    [served({ kind: 'cus', share: 0.5, reclaim: true }, job(0, 1, { declared: 3000 }), job(0, 1))],
    '0-1 2-3',
  ],
  [
    'CUS with background service does not wait beside an idle link',
    'edf',
    [served({ kind: 'cus', share: 0.25, background: true }, job(0, 1), job(0, 1))],
    '0-1 1-2',
  ],
  [
    'CUS and TBS run side by side',
    'edf',
    [
      { ...served({ kind: 'cus', share: 0.5 }, burst(0, 3)), name: 'c' },
      served({ kind: 'tbs', share: 0.25 }, burst(0, 3)),
    ],
    '1-2 3-4 5-6',
  ],
  [
    'a slack stealer holds rm flows back to their deadlines',
    'rm',
    [task(4, 1), task(6, 2), served({ kind: 'slack-stealing' }, job(0, 4))],
    '0-2 6-8',
  ],
  [
    'under edf it finds more slack',
    'edf',
    [task(4, 1), task(6, 2), served({ kind: 'slack-stealing' }, job(0, 4))],
    '0-3 6-7',
  ],
  [
    'priority exchange keeps a budget at the level that used its turn',
    'rm',
    [task(10, 4), task(20, 8), served(budget('priority-exchange', 5, 1), job(5, 1), job(12, 1))],
    '5-6 12-13',
  ],
  ['and loses it to an idle link', 'rm', [task(20, 2), served(budget('priority-exchange', 5, 1), job(3.5, 1))], '5-6'],
  [
    'a deadline sporadic budget comes back a period after the server woke',
    'edf',
    [task(20, 2), served(budget('deadline-sporadic', 5, 1), job(3, 2))],
    '3-4 8-9',
  ],
  [
    'or after more urgent work began',
    'edf',
    [task(4, 2, { stop: '1ms' }), served(budget('deadline-sporadic', 5, 1), job(1, 2))],
    '2-3 5-6',
  ],
])('%s', async ([, policy, flows, expected]) => {
  expect(await held(policy, flows)).toBe(expected);
});

test('without preemption, a packet waits for a budget that covers it, and one that never could is rejected', async () => {
  const flows = [served(budget('deferrable', 5, 1.5), job(0, 1), job(0, 2), job(0, 1))];
  expect(await held('rm', flows, { preemptive: false })).toBe('0-1 5-6');
  expect((await runOne('rm', flows)).flows[0].drops).toMatchObject({ rejected: 1 });
});

test.for(['tbs', 'cus'])('%s admits a packet if its assigned deadline is at most its own', async (kind) => {
  const packets = [
    job(0, 1, { deadline: '4ms' }),
    job(0, 1, { deadline: '7.9ms' }),
    job(1, 1, { deadline: '7ms' }),
    job(1, 1),
  ];
  const result = await runOne('edf', [served({ kind, share: 0.25 }, ...packets)], { link: { preemptive: true } });
  expect(result.timeline.packets.map(({ deadlineNs }) => deadlineNs && deadlineNs / MS)).toEqual([4, undefined, 8, 12]);
  expect(result.flows[0]).toMatchObject({ drops: { rejected: 1 }, deadlineMisses: 0 });
});

test('an interrupted packet keeps its deadline in the timeline', async () => {
  const { timeline } = await runOne('edf', [task(2, 1), task(8, 3)], { link: { preemptive: true }, duration: '3ms' });
  expect(timeline.packets.map(({ deadlineNs }) => deadlineNs / MS)).toEqual([2, 8, 4]);
});

test('the budget curve is recorded', async () => {
  const { timeline } = await runOne('rm', [served(budget('deferrable', 4, 1), job(1, 1.5))], {
    link: { preemptive: true },
  });
  expect(timeline.budgets.map(({ atNs, bytes }) => `${atNs / MS}:${bytes}`).join(' ')).toBe(
    '0:0 0:1000 1:1000 2:0 4:0 4:1000 4.5:500',
  );
});

test.for(['polling', 'deferrable', 'spsl', 'priority-exchange'])(
  'a %s server keeps its phase across ten years',
  async (kind) => {
    const late = { at: '315576000.001s', bytes: 1000, count: 2 };
    const { flows } = await runOne('rm', [served(budget(kind, 4, 1), job(1, 1), job(1, 1), late)]);
    const [early] = (await runOne('rm', [served(budget(kind, 4, 1), job(1, 1), job(1, 1))])).flows;
    expect(flows[0].delayNs.mean).toBeCloseTo(early.delayNs.mean, -2);
  },
);

test('one command compares servers, each under a policy that can host it', async () => {
  const { runs } = await run(`${ROOT}scenarios/servers/polling-and-deferrable.yaml`);
  expect(
    runs.map(({ label, timeline }) => [label, timeline.packets.find(({ flow }) => flow === 2).finishNs / MS]),
  ).toEqual([
    ['rm/background', 7.8],
    ['rm/polling', 5.3],
    ['rm/deferrable', 2.8],
  ]);
});

test('servers run on flows matched from a capture', async () => {
  const flows = (bytes) => [
    task(5, 0.5),
    { name: 'voice', match: { dport: 5004 }, server: { kind: 'spsl', period: '10ms', budget: bytes } },
  ];
  const settings = { capture: `${ROOT}pcaps/mixed.pcap`, duration: '2s' };
  const result = await runOne('rm', flows(400), settings);
  expect(result.deadlineMisses).toBe(0);
  expect(result.flows[1].delayNs.max).toBeLessThan(3 * MS);
  expect(result.flows[2].delayNs.max).toBeGreaterThan(50 * MS);
  await expect(runOne('rm', flows(20), settings)).rejects.toThrow(
    /flow "voice" has a budget that none of its packets fits/,
  );
});

test.for([
  ['rm', { kind: 'tbs', share: 0.5 }, /flow "served" has a tbs server, which rm cannot host; run it under edf/],
  ['edf', budget('sporadic', 5, 1), /"served" .* deadline-sporadic/],
  ['wfq', budget('polling', 5, 1), /"served" has a polling server, which wfq cannot host/],
  ['rm', budget('polling', 2, 3), /flow "served" has a budget of 3000 bytes, which takes 3 ms: more than its period/],
  ['edf', { kind: 'cus', share: 0.8 }, /flow "served" brings the servers' shares to 105%/],
  ['edf', { kind: 'tbs' }, /flow "served" has no share/],
  ['rm', { kind: 'deferrable', period: '5ms' }, /flow "served" needs a period and a budget/],
  ['rm', budget('deferrable', 5, 0.5), /flow "served" has a budget that none of its packets fits/],
  ['rm', { kind: 'slack-stealing' }, /flow "served" must be the only one/],
])('under %s, the server %j is refused', async ([policy, server, message]) => {
  const first = { ...served(budget('deferrable', 4, 1), job(0, 1)), name: 'first' };
  await expect(runOne(policy, [...(policy === 'wfq' ? [] : [first]), served(server, job(0, 1))])).rejects.toThrow(
    message,
  );
});
