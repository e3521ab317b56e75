import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseHTML } from 'linkedom';
import { expect, test } from 'vitest';
import { planFigures } from '../../src/report/charts/plan-figures.js';
import { svgFile } from '../../src/report/charts/svg-file.js';
import { parseTarget } from '../../src/run/planner/targets.js';
import { fairlink, ROOT, scratch } from '../support/cli.js';
import { planned } from './planning.js';

const [office, mixed] = ['office', 'mixed'].map((name) => join(ROOT, `pcaps/${name}.pcap`));

test('a bare capture with two sides gets classes, targets and a rate each way that carries its load', async () => {
  const { plans, best, local, openLoopTcp } = await planned({ capture: office, schedulers: 'priority' });
  expect(best.scenario.groupBy).toBe('none');
  expect({ local, openLoopTcp }).toEqual({ local: { addresses: ['192.168.0.0/16'], chosen: true }, openLoopTcp: true });
  expect(plans.map(({ direction }) => direction)).toEqual(['up', 'down']);
  for (const { rateBps, offeredBps, flows } of plans) {
    expect(rateBps).toBeGreaterThan(offeredBps);
    expect(rateBps).toBeLessThan(1.3 * offeredBps);
    const others = flows.filter(({ name, packets }) => name !== 'bulk' && packets > 0);
    expect(others.map(({ name }) => name)).toEqual(['calls', 'dns', 'terminal', 'small']);
    for (const { delayNs } of others) expect(delayNs.p99).toBeLessThanOrEqual(30e6);
  }
});

test('a capture of one direction gets one link, and a target of its own replaces the general one', async () => {
  const { plans, best } = await planned(
    { capture: mixed, schedulers: 'fifo' },
    { target: ['50ms', 'calls=max:5ms', 'bulk=2s'] },
  );
  expect(plans).toMatchObject([{ direction: undefined, limitedBy: [{ flow: 'calls' }] }]);
  expect(best.scenario.expect).toEqual([
    { flow: 'calls', maxDelay: { max: '5ms' } },
    { flow: 'bulk', p99Delay: { max: '2s' } },
    { flow: 'ping', p99Delay: { max: '50ms' } },
    { flow: 'small', p99Delay: { max: '50ms' } },
  ]);
});

test('a small buffer cannot meet the targets of a bare capture by dropping', async () => {
  const { plans } = await planned({ capture: mixed, schedulers: 'droptail' }, { buffer: '10p' });
  const calls = plans[0].flows.find(({ name }) => name === 'calls');
  expect(calls.dropped).toBeLessThanOrEqual(0.01 * calls.packets);
});

test('a CSV that names its flows keeps them', async () => {
  const path = scratch({ 'a.csv': 'time,flow,bytes\n0,bulk,1000\n0,bulk,1000\n0,voice,1000\n' });
  const { plans } = await planned({ capture: path('a.csv'), schedulers: 'fifo' }, { target: ['10ms'] });
  expect(plans[0]).toMatchObject({ rateBps: 2.4e6, limitedBy: [{ flow: 'voice' }] });
});

test('the forms of --target', () => {
  expect(['30ms', 'max:1s', 'p50=2ms', 'a=b=mean:1ms'].map(parseTarget)).toEqual([
    { reading: 'p99Delay', time: '30ms' },
    { reading: 'maxDelay', time: '1s' },
    { reading: 'p50Delay', time: '2ms' },
    { name: 'a=b', reading: 'meanDelay', time: '1ms' },
  ]);
  expect(() => parseTarget('30')).toThrow(/--target: "30" has no unit/);
  expect(() => parseTarget('p95:1ms')).toThrow(/unknown measure "p95"/);
});

test("the chart's curve crosses the target at the answer", async () => {
  const flows = [{ name: 'a', packets: [{ at: '0ms', bytes: 1000, count: 10 }] }];
  const { plans } = await planned(
    { schedulers: 'fifo', flows, expect: [{ maxDelay: { max: '10ms' } }] },
    { withCurves: true },
  );
  const [figure] = planFigures(plans);
  const [target, answer, curve] = figure.panels[0].curves;
  expect([target.y, answer.x]).toEqual([
    [10e6, 10e6],
    [8e6, 8e6],
  ]);
  expect([4e6, 8e6, 16e6].map((rate) => curve.y[curve.x.indexOf(rate)])).toEqual([20e6, 10e6, 5e6]);
  expect(svgFile(parseHTML('<html></html>').document, figure)).toContain('maxDelay against link rate');
});

test('--out passes from any folder, and standard input gives the same plan as the file', () => {
  const path = scratch({ 'a.pcap': readFileSync(mixed) });
  mkdirSync(path('plans'));
  const plan = (args, input) => fairlink(['plan', ...args, '--scheduler', 'fifo', '--json'], { cwd: path(), input });
  const fromFile = plan(['a.pcap', '--out', 'plans/a.yaml', '--report', 'a.html']);
  expect(fromFile.status, fromFile.stderr).toBe(0);
  expect(readFileSync(path('plans/a.yaml'), 'utf8')).toContain('capture: ../a.pcap');
  expect(readFileSync(path('a.html'), 'utf8')).toContain('p99Delay of calls against link rate');
  expect(fairlink(['run', path('plans/a.yaml')]).status).toBe(0);
  const [{ rateBps, flows }] = JSON.parse(fromFile.stdout).plans;
  expect(JSON.parse(plan(['-'], readFileSync(mixed)).stdout)).toMatchObject({
    version: 1,
    plans: [{ rateBps, flows }],
  });
  expect(fairlink(['report', '-'], { input: fromFile.stdout, cwd: path() })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('this is a plan'),
  });
});

test('the exit status tells no plan from bad input', () => {
  const flows = [{ name: 'a', packets: [{ at: '0ms', bytes: 1000 }] }];
  const path = scratch({ 'none.json': { flows } });
  const plan = (...args) => fairlink(['plan', 'none.json', ...args], { cwd: path() });
  expect(plan()).toMatchObject({ status: 2, stderr: expect.stringMatching(/no target .* --target 30ms/) });
  expect(plan('--target', '1ms', '--out', 'none.json')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('would replace the input'),
  });
  expect(plan('--target', '1ms', '--rate', '1mbit', '--out', 'a.yaml')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('p99Delay of a is 8 ms'),
  });
  expect(existsSync(path('a.yaml'))).toBe(false);
});

test('where TCP reacts, a list of rules without TCP keeps its guarantee', async () => {
  const flows = [
    { name: 'calls', match: [{ proto: 'udp' }, { proto: 'icmp' }] },
    { name: 'mixed', match: [{ proto: 'udp' }, { port: 22 }] },
  ];
  const scenario = { capture: office, schedulers: 'wfq', react: true, duration: '1s', flows };
  const { plans } = await planned(scenario, { rate: '50mbit', target: ['30ms'] });
  expect(plans[0].flows.slice(0, 2)).toMatchObject([
    { guaranteedBps: expect.any(Number) },
    { guaranteedBps: null, notGuaranteed: expect.stringContaining('may hold TCP') },
  ]);
});
