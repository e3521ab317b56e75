import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SERVER_KINDS } from '../../src/engine/realtime/servers/kinds.js';
import { run } from '../../src/index.js';
import { check } from '../../src/run/check.js';
import { Study } from '../../src/run/study.js';
import { documentOf } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';

const numRuns = Number(process.env.PROPERTY_RUNS ?? 24);
const NS_PER_BYTE = 1000;
const KINDS = Object.entries(SERVER_KINDS).flatMap(([kind, { policies }]) => policies.map((policy) => [kind, policy]));
const steps = (least, most) => fc.integer({ min: least, max: most }).map((step) => step * 250);

// Sizes in bytes and times in us, on a grid that makes many ties. The served flows flood in bursts.
const server = fc.record({
  period: steps(6, 40),
  part: fc.integer({ min: 1, max: 8 }),
  hard: fc.boolean(),
  reclaim: fc.boolean(),
  bursts: fc.array(
    fc.record({
      at: steps(0, 300),
      count: fc.integer({ min: 1, max: 12 }),
      size: steps(1, 6),
      declared: fc.option(steps(1, 12), { nil: undefined }),
    }),
    { minLength: 1, maxLength: 12, size: 'max' },
  ),
});
const system = fc.record({
  preemptive: fc.boolean(),
  background: fc.boolean(),
  tasks: fc.array(
    fc.record({
      period: steps(8, 60),
      bytes: steps(1, 6),
      phase: steps(0, 20),
      deadline: fc.constantFrom(1, 1, 0.75, 1.5),
    }),
    { minLength: 1, maxLength: 4 },
  ),
  servers: fc.array(server, { minLength: 1, maxLength: 2 }),
});

function scenarioOf(kind, policy, { preemptive, background, tasks, servers }, stretch = 1) {
  const periodic = tasks.map(({ period, bytes, phase, deadline }, index) => ({
    name: `t${index}`,
    periodic: {
      period: `${period}us`,
      bytes: Math.max(1, Math.floor(bytes * stretch)),
      phase: `${phase}us`,
      deadline: `${period * deadline}us`,
    },
  }));
  const served = servers
    .slice(0, SERVER_KINDS[kind].alone ? 1 : 2)
    .map(({ period, part, hard, reclaim, bursts }, index) => {
      const budget = Math.max(250, Math.floor((period * part) / 20 / 250) * 250);
      const packets = bursts.map(({ at, count, size, declared }, burst) => ({
        at: `${at}us`,
        count,
        declared,
        // Only background service can send a whole packet that is larger than the budget.
        bytes: preemptive || (background && burst > 0) ? size : Math.min(size, budget),
      }));
      return { name: `s${index}`, server: { kind, period: `${period}us`, budget, background, hard, reclaim }, packets };
    });
  return {
    link: { rate: '8mbit', preemptive },
    duration: '120ms',
    schedulers: [policy],
    flows: [...periodic, ...served],
  };
}

const checked = (scenario) => check(new Study(parseScenario(documentOf(scenario)))).verdicts[0];

test.for(KINDS)(
  'whatever check accepts of %s under %s misses no deadline, and keeps within its bounds',
  async ([kind, policy]) => {
    let accepted = 0;
    const property = fc.asyncProperty(system, async (input) => {
      // The periodic flows grow to the very edge of what is accepted, where an unsound test would show.
      let [low, high] = [0, 8];
      while (high - low > 0.01) {
        const middle = (low + high) / 2;
        if (checked(scenarioOf(kind, policy, input, middle)).guaranteed) low = middle;
        else high = middle;
      }
      if (low === 0) return;
      accepted++;
      const scenario = scenarioOf(kind, policy, input, low);
      const [result] = (await run(scenario)).runs;
      expect(result).toMatchObject({ deadlineMisses: 0, dropped: 0 });
      for (const [flow, { boundNs }] of checked(scenario).flows.entries())
        expect(result.flows[flow].delayNs.max).toBeLessThanOrEqual(boundNs + 0.01);
      for (const [flow, { packets = [] }] of scenario.flows.entries())
        expect(result.flows[flow].packets).toBeGreaterThanOrEqual(packets.reduce((sum, { count }) => sum + count, 0));
    });
    await fc.assert(property, { seed: 4, numRuns });
    expect(accepted).toBeGreaterThan(numRuns / 2);
  },
);

/** The most that a server may send in any window of `ns`, when no periodic flow is there to renew it early. */
const ALLOWANCES = {
  polling: (ns, period, budget) => Math.ceil(ns / period) * budget,
  deferrable: (ns, period, budget) => Math.ceil((ns + period - budget) / period) * budget,
  sporadic: (ns, period, budget) => Math.ceil(ns / period) * budget,
  spsl: (ns, period, budget) => Math.ceil(ns / period) * budget,
  'priority-exchange': (ns, period, budget) => Math.ceil(ns / period) * budget,
  'deadline-sporadic': (ns, period, budget) => Math.ceil(ns / period) * budget,
  cbs: (ns, period, budget) => (ns / period + 2) * budget,
  cus: (ns, period, budget) => (ns * budget) / period + 3000 * NS_PER_BYTE,
};

test.for(Object.keys(ALLOWANCES))(
  'a %s server takes no more than its budget allows, even of an idle link',
  async (kind) => {
    const property = fc.asyncProperty(fc.boolean(), server, async (preemptive, one) => {
      const scenario = scenarioOf(kind, SERVER_KINDS[kind].policies[0], {
        preemptive,
        background: false,
        tasks: [],
        servers: [{ ...one, hard: true }],
      });
      const { slices } = (await run(scenario)).runs[0].timeline;
      const budget = scenario.flows[0].server.budget * NS_PER_BYTE;
      for (const [first, { fromNs }] of slices.entries()) {
        let sent = 0;
        const excess = slices.slice(first).map((slice) => {
          sent += slice.toNs - slice.fromNs;
          return sent - ALLOWANCES[kind](slice.toNs - fromNs, one.period * 1000, budget);
        });
        expect(Math.max(...excess)).toBeLessThan(0.01);
      }
    });
    await fc.assert(property, { seed: 5, numRuns });
  },
);

test.for(KINDS)('%s under %s gives the same schedule when thirds of a ns come into it', async ([kind, policy]) => {
  const property = fc.asyncProperty(system, async (input) => {
    const whole = scenarioOf(kind, policy, input);
    const inThirds = JSON.parse(JSON.stringify(whole).replace(/"([\d.]+)us"/g, (_, us) => `"${(us * 1000) / 3}ns"`));
    const finishes = async (scenario, scale) =>
      (await run(scenario)).runs[0].timeline.packets.map(({ finishNs }) => Math.round(finishNs * scale));
    expect(await finishes({ ...inThirds, link: { ...whole.link, rate: '24mbit' }, duration: '39.99ms' }, 3)).toEqual(
      await finishes(whole, 1),
    );
  });
  await fc.assert(property, { seed: 6, numRuns: Math.ceil(numRuns / 3) });
});
