import { expect, test } from 'vitest';
import { feedOf } from '../../src/run/feed.js';
import { planLink } from '../../src/run/plan.js';
import { Study } from '../../src/run/study.js';
import { documentOf } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';

const TINY = { period: '1us', budget: 1 };
/** 100 MB in 100 s. */
const STEADY = { packets: [{ at: 0, bytes: 100_000, count: 1000, every: '100ms' }] };
const ONE_PACKET = { packets: [{ at: '100s', bytes: 1000 }] };

function planning(flows, more = {}) {
  const data = { link: { rate: '100mbit', preemptive: true }, flows, ...more };
  const scenario = parseScenario(documentOf(data));
  return () =>
    planLink(
      new Study(scenario),
      scenario,
      feedOf(scenario, undefined, undefined, () => {}),
    );
}

const served = (kind, traffic, size = TINY) => ({ name: 'a', ...traffic, server: { kind, ...size } });

test.each(['polling', 'deferrable', 'sporadic', 'spsl', 'cbs', 'priority-exchange', 'deadline-sporadic'])(
  'a %s server with a budget of a byte is refused much traffic, but not a little',
  (kind) => {
    expect(planning([served(kind, STEADY)])).toThrow(
      /flows\[0\]\.server: the server of flow "a" .* about 100,000,000, and the limit is 20,000,000; multiply/,
    );
    expect(planning([served(kind, STEADY, { period: '10us', budget: 10 })])).not.toThrow();
    expect(planning([served(kind, ONE_PACKET)])).not.toThrow();
  },
);

test.each(['tbs', 'cus'])('a %s server counts only if its budgets have a fixed size', (kind) => {
  expect(planning([served(kind, STEADY, { share: 0.08, budget: 1 })])).toThrow(/about 100,000,000/);
  expect(planning([served(kind, STEADY)])).not.toThrow();
});

test('the packets of other flows keep a polling server going, and not a sporadic one', () => {
  const other = { name: 'b', backlogged: { bytes: 1500, stop: '50s' } };
  expect(planning([served('polling', ONE_PACKET), other])).toThrow(/about 50,000,000/);
  expect(planning([served('sporadic', ONE_PACKET), other])).not.toThrow();
});

test('what a buffer drops needs no budget', () => {
  const burst = { packets: [{ at: 0, bytes: 100_000, count: 1000 }] };
  expect(planning([served('deferrable', burst)])).toThrow(/about 100,000,000/);
  expect(planning([served('deferrable', { ...burst, buffer: '10p' })])).not.toThrow();
});

test('the kinds that are compared count together', () => {
  const flows = [served('polling', STEADY, { period: '10us', budget: 10 })];
  expect(planning(flows, { servers: ['polling', 'deferrable', 'sporadic'] })).toThrow(/about 30,000,000/);
});

test('a long run with few periods for each packet is not refused', () => {
  const flows = [served('polling', { backlogged: { bytes: 1500 } }, { period: '1ms', budget: 1500 })];
  expect(planning(flows, { duration: '30000s' })).not.toThrow();
});
