import { expect, test } from 'vitest';
import { fairlink, fairlinkJson, scratch } from '../support/cli.js';

const CALL = { name: 'call', periodic: { period: '20ms', bytes: 200, stop: '2s' } };

test('a tcp flow gets the least rate at which it is done in time, and no guarantee', () => {
  const flows = [CALL, { name: 'upload', tcp: { size: '500kB' } }];
  const expectations = [
    { flow: 'call', maxDelay: { max: '20ms' } },
    { flow: 'upload', completion: { max: '2s' }, maxDelay: { max: '1s' } },
  ];
  const path = scratch({ 's.json': { link: { buffer: '30p' }, schedulers: 'wfq', flows, expect: expectations } });
  const [plan] = fairlinkJson(['plan', path('s.json')]).plans;
  // 500 kB with its headers in 2 s, and the call.
  expect(plan.rateBps).toBeGreaterThan(2.15e6);
  expect(plan.rateBps).toBeLessThan(2.3e6);
  expect(plan.flows.map(({ guaranteedBps }) => guaranteedBps)).toEqual([expect.any(Number), null]);
});

test('on a trace only reservations are sought, and the saved plan finds the trace from elsewhere', () => {
  const flows = [CALL, { name: 'flood', weight: 1, constant: { rate: '20mbit', bytes: 1500, stop: '2s' } }];
  const scenario = {
    link: { trace: 't' },
    schedulers: 'wfq',
    flows,
    expect: [{ flow: 'call', maxDelay: { max: '9ms' } }],
  };
  const [path, elsewhere] = [scratch({ 's.json': scenario, t: '2\n4\n' }), scratch()];
  const [plan] = fairlinkJson(['plan', path('s.json'), '--out', elsewhere('best.yaml')]).plans;
  expect(plan).toMatchObject({ basis: 'given', rateBps: 6_016_000 });
  expect(fairlink(['run', elsewhere('best.yaml')])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('varying as in t'),
  });
});
