import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { burst, MS } from '../support/scenarios.js';

const lateJoiner = [
  { name: 'early', packets: [burst(0, 40)] },
  { name: 'late', packets: [burst(20, 20)] },
];
const onePacket = [{ name: 'a', packets: [burst(0, 1)] }];

const judged = (expectation, flows, { link, ...rest } = {}) =>
  run({ link: { rate: '8mbit', ...link }, schedulers: 'fifo', flows, expect: [expectation], ...rest });
const values = ({ expectations }) => Object.fromEntries(expectations.map(({ measure, value }) => [measure, value]));
const ANY_TIME = { min: '0ms' };
const ANY = { min: 0 };

test('each bound on a flow reads its own measure', async () => {
  // The 100 packets that fit are delayed by 3 to 102 ms.
  const flows = [
    { name: 'ahead', packets: [burst(0, 2)] },
    { name: 'a', deadline: '95ms', packets: [burst(0, 103)] },
  ];
  const times = ['meanDelay', 'p50Delay', 'p99Delay', 'maxDelay', 'starvation', 'jitter'];
  const bounds = { ...Object.fromEntries(times.map((name) => [name, ANY_TIME])), dropped: ANY, deadlineMisses: ANY };
  expect(values(await judged({ flow: 'a', ...bounds }, flows, { link: { buffer: 100 } }))).toEqual({
    meanDelay: 52.5 * MS,
    p50Delay: 52 * MS,
    p99Delay: 101 * MS,
    maxDelay: 102 * MS,
    starvation: 2 * MS,
    jitter: 1 * MS,
    dropped: 3,
    deadlineMisses: 7,
  });
});

test('throughput and share leave out the time that a flow has nothing to send', async () => {
  const flows = [
    { name: 'ahead', packets: [burst(0, 2)] },
    { name: 'a', weight: 3, packets: [burst(0, 1), burst(9, 1)] },
  ];
  const result = await judged({ flow: 'a', throughput: { min: '1bit' }, share: ANY }, flows);
  expect(values(result)).toEqual({ throughput: 4e6, share: 0.5 });
});

test('each bound on a run reads its own measure', async () => {
  // Each flow sends every 2 ms. "early" is alone before 20 ms and after 60 ms, which leaves 10 + 9 ms idle.
  const bounds = { unfairness: ANY_TIME, idle: ANY_TIME, guaranteeViolations: ANY };
  expect(values(await judged(bounds, lateJoiner, { schedulers: 'cus' }))).toEqual({
    unfairness: 2 * MS,
    idle: 19 * MS,
    guaranteeViolations: 0,
  });
});

test("a bound on Jain's index is on its mean", async () => {
  const result = await judged({ jain: ANY }, lateJoiner, { schedulers: 'tbs', window: '10ms' });
  const { mean, min } = result.runs[0].jain;
  expect(mean).toBeGreaterThan(min);
  expect(values(result)).toEqual({ jain: mean });
});

test.for([
  [{ min: '1ms', max: '1ms' }, true],
  [{ min: '1.001ms' }, false],
  [{ max: '0.999ms' }, false],
])('a delay of 1 ms against %o passes: %s', async ([maxDelay, passed]) => {
  expect((await judged({ maxDelay }, onePacket)).expectations).toMatchObject([{ passed }]);
});

test('a failure says what was found and what was expected', async () => {
  const { expectations } = await judged({ flow: 'a', maxDelay: { min: '2ms', max: '3ms' } }, onePacket);
  expect(expectations[0].text).toBe('under fifo, maxDelay of a is 1 ms; expected at least 2 ms and at most 3 ms');
});

test('a measure that the run does not have fails', async () => {
  const { expectations } = await judged({ deadlineMisses: { max: 0 }, guaranteeViolations: { max: 0 } }, onePacket);
  expect(expectations).toMatchObject([
    { value: null, passed: false },
    { value: null, passed: false },
  ]);
});

test('of a flow that delivered nothing, only the drops have a value', async () => {
  const flows = [...onePacket, { name: 'oversized', packets: [burst(0, 1, 2000)] }];
  const bounds = { flow: 'oversized', maxDelay: ANY_TIME, dropped: ANY };
  expect(values(await judged(bounds, flows, { link: { buffer: '1kB' } }))).toEqual({ maxDelay: null, dropped: 1 });
});

test.for([
  [undefined, ['tbs', 'rm/polling', 'rm/deferrable']],
  ['vc', ['tbs']],
  ['rm', ['rm/polling', 'rm/deferrable']],
  [
    ['tbs', 'rm/deferrable'],
    ['tbs', 'rm/deferrable'],
  ],
])('an expectation for %s is judged on %s', async ([scheduler, labels]) => {
  const flows = [{ ...onePacket[0], server: { kind: 'polling', period: '4ms', budget: 1000 } }];
  const compared = { schedulers: ['tbs', 'rm'], servers: ['polling', 'deferrable'] };
  const { expectations } = await judged({ scheduler, dropped: ANY }, flows, compared);
  expect(expectations.map(({ run }) => run).sort()).toEqual(labels.toSorted());
});

test.for([
  [{ flow: 'a' }, /this expects nothing/],
  [{ flow: 'a', idle: ANY_TIME }, /a measure of the whole run/],
  [{ scheduler: 'wfw', dropped: ANY }, /unknown scheduler "wfw"/],
])('%o is refused', async ([expectation, message]) => {
  await expect(judged(expectation, onePacket)).rejects.toThrow(message);
});

test('a miss that rounds to its bound does not read as a hit', async () => {
  const { expectations } = await judged({ maxDelay: { max: '999.99us' } }, onePacket);
  expect(expectations[0].text).toContain('is just above 1 ms; expected at most 1 ms');
});
