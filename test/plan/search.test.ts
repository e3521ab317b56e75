import { expect, test } from 'vitest';
import { Catalog } from '../../src/engine/catalog.js';
import { findDiscipline } from '../../src/engine/disciplines.js';
import { run } from '../../src/index.js';
import { planFindings } from '../../src/report/plan-findings.js';
import { planned } from './planning.js';

const voice = { name: 'voice', periodic: { period: '20ms', bytes: 200, phase: '1ms' } };
const bulk = { name: 'bulk', packets: [{ at: '0ms', bytes: 1500, count: 200 }] };
const greedy = (name, rest = {}) => ({ name, backlogged: { bytes: 1000 }, ...rest });
const urgent = { flow: 'voice', maxDelay: { max: '10ms' } };
const scenario = (schedulers, flows, expectations = [urgent], rest = {}) => ({
  duration: '500ms',
  schedulers,
  flows,
  expect: expectations,
  ...rest,
});
const reservations = ({ flows, classes = [] }) =>
  Object.fromEntries([...flows, ...classes].map(({ name, reservedBps }) => [name, reservedBps]));
/** Voice waits for one packet of the others at most, and then sends its own. */
const OVERTAKING_BPS = ((1500 + 200) * 8) / 0.01;

/** The best plan passes, and fails with any one link 1 % slower. */
async function expectLeast({ plans, best }) {
  const passes = async (data) => (await run(data)).expectations.every(({ passed }) => passed);
  expect(await passes(best.scenario)).toBe(true);
  for (const { direction = 'link', rateBps } of plans.filter(
    ({ label, basis }) => label === best.label && basis === 'least',
  )) {
    expect(
      await passes({ ...best.scenario, [direction]: { ...best.scenario[direction], rate: `${rateBps * 0.99}bit` } }),
    ).toBe(false);
  }
}

test.for(['tbs', 'cus', 'wfq', 'drr', 'priority', 'htb'])(
  'under %s a small urgent flow need not outrun the bulk',
  async (scheduler) => {
    const planning = await planned(scenario([scheduler, 'fifo'], [voice, bulk]));
    const [own, fifo] = planning.plans;
    expect(own.rateBps).toBeLessThanOrEqual(OVERTAKING_BPS);
    expect(fifo.rateBps).toBeGreaterThan(100 * OVERTAKING_BPS);
    expect(planning.best.label).toBe(scheduler);
    await expectLeast(planning);
  },
);

test('reservations are balanced between targets that compete', async () => {
  const flows = ['a', 'b', 'c'].map((name) => ({ ...bulk, name }));
  const bounds = { a: '100ms', b: '250ms', c: '350ms' };
  const planning = await planned(
    scenario(
      'wfq',
      flows,
      Object.entries(bounds).map(([flow, max]) => ({ flow, maxDelay: { max } })),
    ),
  );
  // The first burst alone needs 24 Mbit/s, and what each flow would need by itself adds up to 40.
  expect(planning.plans[0].rateBps).toBeLessThan(24e6 * 1.03);
  await expectLeast(planning);
});

test('backlogged flows get the throughput that they are to have, and no more is bought', async () => {
  const wanted = [
    { flow: 'a', throughput: { min: '3mbit' } },
    { flow: 'b', throughput: { min: '1mbit' } },
  ];
  const planning = await planned(scenario('wfq', [greedy('a'), greedy('b'), greedy('c')], wanted));
  expect(planning.plans[0].rateBps / 4e6).toBeCloseTo(1.01, 1.7);
  await expectLeast(planning);
});

test('a share says nothing of the rate, but is met', async () => {
  const { plans } = await planned(
    scenario(
      'wfq',
      [greedy('a'), greedy('b')],
      [
        { flow: 'a', share: { min: 0.7 } },
        { flow: 'b', share: { min: 0.25 } },
      ],
      { link: { rate: '4mbit' } },
    ),
  );
  expect(plans[0]).toMatchObject({ rateBps: 4e6, basis: 'load' });
  expect(reservations(plans[0]).a).toBeGreaterThan(2.7e6);
});

test('stated rates, shares and weights are kept, and the rate in the file is not', async () => {
  const flows = [voice, { ...bulk, weight: 50 }, greedy('fixed', { rate: '300kbit' }), greedy('part', { share: 0.1 })];
  const planning = await planned(scenario('wfq', flows, [urgent], { link: { rate: '1kbit' } }));
  const [plan] = planning.plans;
  expect(planning.best.scenario.flows.slice(1)).toEqual(flows.slice(1));
  expect(reservations(plan)).toMatchObject({ fixed: 300e3, part: 0.1 * plan.rateBps });
  expect(plan.rateBps).toBeLessThan(4e6);
  await expectLeast(planning);
});

test('a rate below the stated reservations is infeasible, and no error', async () => {
  const stated = scenario('wfq', [
    { ...voice, rate: '3mbit' },
    { ...bulk, rate: '5mbit' },
  ]);
  expect((await planned(stated)).plans[0]).toMatchObject({
    rateBps: 8e6,
    refusal: expect.stringContaining('reservations take'),
  });
  expect(await planned(stated, { rate: '4mbit' })).toMatchObject({ best: null, plans: [{ rateBps: null }] });
});

test('reservations are sought at each level of a tree, around the rates that are stated in it', async () => {
  const tree = [
    { name: 'gold', flows: [voice, bulk] },
    { name: 'iron', flows: [greedy('x', { rate: '300kbit' }), greedy('y')] },
  ];
  const planning = await planned(scenario('wfq', tree, [urgent, { flow: 'iron', throughput: { min: '1mbit' } }]));
  const { x, iron, gold, voice: own, bulk: rest } = reservations(planning.plans[0]);
  expect([x, Math.round(own + rest)]).toEqual([300e3, Math.round(gold)]);
  expect(iron).toBeGreaterThan(x);
  expect(planning.plans[0].rateBps).toBeLessThan(3e6);
  await expectLeast(planning);
});

test('an urgent flow is put before a stated priority', async () => {
  const { plans } = await planned(scenario('priority', [voice, { ...bulk, priority: 3 }]));
  expect(plans[0].flows.map(({ priority }) => priority)).toEqual([2, 3]);
});

test.for([
  ['drops', { dropped: { max: 0 } }, { link: { buffer: '10p' } }],
  ['starvation', { starvation: { max: '20ms' } }, {}],
  ['deadlines', { deadlineMisses: { max: 0 } }, {}],
  ['a group', { group: 'voice', p99Delay: { max: '5ms' } }, { groupBy: 'kind' }],
])('a target on %s', async ([, target, rest]) => {
  const planning = await planned(
    scenario('wfq', [voice, { name: 'data', poisson: { rate: '2mbit', bytes: 1000 } }], [target], rest),
  );
  expect(planning.plans[0].basis).toBe('least');
  await expectLeast(planning);
});

test('each direction gets its own rate, and one may be given', async () => {
  const line = scenario('fifo', [voice, { ...bulk, direction: 'down' }], [urgent], { up: {}, down: {} });
  const planning = await planned(line);
  expect(planning.plans).toMatchObject([
    { direction: 'up', rateBps: 160e3 },
    { direction: 'down', rateBps: 219e6 },
  ]);
  await expectLeast(planning);
  expect((await planned(line, { up: '1mbit' })).plans.map(({ rateBps }) => rateBps)).toEqual([1e6, 219e6]);
});

test('if no rate will do, the target in the way is named', async () => {
  const planning = await planned(
    scenario(
      'wfq',
      [{ ...voice, ceil: '40kbit' }, greedy('rest')],
      [{ flow: 'rest', throughput: { min: '1mbit' } }, urgent],
    ),
  );
  expect(planning.plans[0]).toMatchObject({ rateBps: null, limitedBy: [{ flow: 'voice', measure: 'maxDelay' }] });
  expect(planFindings(planning)[0]).toMatch(/^No rate will do: even at .*maxDelay of voice/);
});

test('a share that outgrows its ceiling ends the search', async () => {
  const { plans } = await planned(
    scenario('wfq', [{ ...voice, share: 0.5, ceil: '1mbit' }, bulk], [{ flow: 'bulk', maxDelay: { max: '10ms' } }]),
  );
  expect(plans[0]).toMatchObject({ rateBps: null, triedBps: 2e6, limitedBy: [{ flow: 'bulk' }] });
});

test('a plan that cannot carry the load says so', async () => {
  const planning = await planned(scenario('wfq', [voice, bulk]));
  expect(planFindings(planning).join('\n')).toMatch(
    /cannot carry the mean load of 4.88 Mbit\/s and bulk waits up to 1.9/,
  );
});

test('targets that hold at any rate get one that carries the load', async () => {
  const { plans } = await planned(scenario('wfq', [voice, bulk], [{ dropped: { max: 0 } }]));
  expect(plans[0]).toMatchObject({ rateBps: 4.88e6, basis: 'load' });
});

test("each scheduler is held to its own targets, and a plug-in's reservations are sought too", async () => {
  const catalog = new Catalog([{ ...findDiscipline('stfq'), name: 'mine' }]);
  const targets = [
    { ...urgent, scheduler: 'mine' },
    { scheduler: 'fifo', maxDelay: { max: '1s' } },
  ];
  const { plans, best } = await planned(scenario(['fifo', 'mine'], [voice, bulk], targets), { catalog });
  expect(plans[0].rateBps).toBe(2.4e6);
  expect(plans[1].rateBps).toBeLessThanOrEqual(OVERTAKING_BPS);
  expect(best.scenario).toMatchObject({ schedulers: ['mine'], expect: [urgent] });
});

test('a fault of the scenario is an error, and not a rate that will not do', async () => {
  await expect(planned(scenario('wfq', [voice], [{ ...urgent, flow: 'vioce' }]))).rejects.toThrow(
    /expect\[0\].flow: no flow is named "vioce"/,
  );
  await expect(
    planned(
      scenario('wfq', [
        { ...voice, share: 0.7 },
        { ...bulk, share: 0.7 },
      ]),
    ),
  ).rejects.toThrow(/reservations take 140%/);
});
