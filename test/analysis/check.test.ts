import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fairlink, fairlinkJson, ROOT, scratch } from '../support/cli.js';
import { MS } from '../support/scenarios.js';

const task = (name, period, bytes) => ({ name, periodic: { period: `${period}ms`, bytes } });

function verdicts(flows, link, ...options) {
  const path = scratch({ 's.json': { link: { rate: '8mbit', ...link }, flows } });
  const { status, stdout } = fairlink(['check', path('s.json'), '--json', ...options]);
  const found = JSON.parse(stdout).verdicts;
  return { status, found, bounds: found.map((verdict) => verdict.flows.map(({ boundNs }) => boundNs && boundNs / MS)) };
}

test('edf can fill the link where rm cannot', () => {
  const { status, found, bounds } = verdicts([task('a', 4, 2000), task('b', 6, 3000)], { preemptive: true });
  expect([status, found.map(({ label, guaranteed }) => [label, guaranteed])]).toEqual([
    1,
    [
      ['rm', false],
      ['edf', true],
    ],
  ]);
  expect(bounds).toEqual([
    [2, 7],
    [4, 6],
  ]);
});

test('without preemption, the largest lower packet blocks', () => {
  const flows = [task('a', 4, 1000), task('b', 10, 2000), { name: 'bulk', backlogged: { bytes: 2500 } }];
  expect(verdicts(flows, {}, '--scheduler', 'rm')).toMatchObject({ status: 0, bounds: [[3.5, 5.5]] });
  expect(verdicts(flows, {}, '--overhead', '300').status).toBe(1);
});

test('an overloaded link has no bound', () => {
  expect(verdicts([task('a', 2, 1500), task('b', 4, 1500)], { preemptive: true }).bounds).toEqual([
    [1.5, null],
    [null, null],
  ]);
});

test.for([
  [[task('a', 4, 100)], ['--scheduler', 'wfq'], /use rm or edf/],
  [[{ ...task('a', 4, 100), poisson: { rate: '1mbit', bytes: 100 } }], [], /"a" .* nothing bounds its traffic/],
  [[task('a', 4, 100), { name: 'ssh', match: { dport: 22 } }], [], /size of matched packets is not known/],
])('where there is no sound test, it says so', ([flows, options, reason]) => {
  const { status, found } = verdicts(flows, {}, ...options);
  expect([status, found[0].noTest]).toEqual([1, expect.stringMatching(reason)]);
});

test('the double hit misses a deadline once the budget is raised, and a sporadic server of that size does not', () => {
  const original = join(ROOT, 'scenarios/servers/double-hit.yaml');
  const raised = scratch({ 's.yaml': readFileSync(original, 'utf8').replace('budget: 1ms', 'budget: 1.1ms') })(
    's.yaml',
  );
  const outcome = (...args) => [
    fairlink(['check', ...args]).status,
    fairlinkJson(['run', ...args]).runs[0].deadlineMisses,
  ];
  expect(outcome(original)).toEqual([0, 0]);
  expect(outcome(raised)).toEqual([1, 1]);
  expect(outcome(raised, '--server', 'sporadic')).toEqual([0, 0]);
  expect(fairlink(['check', raised]).stdout).toMatch(
    /NOT guaranteed[\s\S]*t1 +1\.5 ms +3\.5 ms +3\.5 ms +3\.7 ms +may miss[\s\S]*budget of 1\.1 ms every 3 ms/,
  );
});

test('an overload is a verdict even if the test does not end, and a served periodic flow is named as left out', () => {
  const served = { ...task('audio', 10, 100), server: { kind: 'background' } };
  const path = scratch({
    's.json': { link: { rate: '8mbit' }, flows: [task('a', 5, 1000), task('b', 1, 1000), served] },
  });
  expect(fairlink(['check', path('s.json')])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('NOT guaranteed'),
    stderr: expect.stringContaining('"audio" has a server'),
  });
});
