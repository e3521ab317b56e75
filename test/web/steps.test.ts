import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DISCIPLINES } from '../../src/engine/disciplines.js';
import { replay } from '../../src/run/replay.js';
import { Stepper } from '../../src/run/steps/stepper.js';
import { Study } from '../../src/run/study.js';
import { documentOf, parseText } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';
import { sentenceOf, tableOf } from '../../src/web/step-words.js';
import { ROOT } from '../support/cli.js';
import { burst, MS } from '../support/scenarios.js';

const shipped = (name) => parseText(readFileSync(join(ROOT, 'scenarios', `${name}.yaml`), 'utf8'), name);
const small = (schedulers, flows, more = {}) => documentOf({ link: { rate: '8mbit' }, schedulers, flows, ...more });

async function stepped(document, aroundNs = 0) {
  const stepper = new Stepper(aroundNs);
  const result = await replay(new Study(parseScenario(document)), undefined, { onRig: stepper.onRig });
  const schedule = stepper.finish(result);
  const at = (label, ms) => {
    const { steps, rule } = schedule.runs.find((run) => run.label === label);
    const step = steps.find(({ atNs }) => atNs === Math.round(ms * MS));
    return { sentence: sentenceOf(step, rule), ...tableOf(step, rule) };
  };
  return { result, ...schedule, at };
}

test('the late joiner shows where TBS and CUS part, and why "early" starves', async () => {
  const { partings, at } = await stepped(shipped('late-joiner'));
  expect(partings).toEqual([
    { labels: ['tbs', 'cus'], atNs: 2 * MS },
    { labels: ['tbs', 'wfq'], atNs: 40 * MS },
  ]);
  // One packet has put the clock at L/r = 4 ms.
  for (const label of ['tbs', 'cus']) {
    expect(at(label, 2).rows[0]).toEqual(['early', '39 packets', '4 ms', '8 ms', '1 kB', '1 kB']);
  }
  expect(at('tbs', 2).sentence).toMatch(/^"early" sends: .* its clock is 2 ms ahead of real time/);
  expect(at('cus', 2).sentence).toMatch(
    /^The link idles until 4 ms: "early" has a packet waiting, but its clock is 2 ms/,
  );
  expect(at('tbs', 40).sentence).toBe(
    '"late" sends: its deadline, 44 ms, is the earliest; next is "early" with 84 ms, whose clock has run 40 ms ahead of real time.',
  );
  expect(at('tbs', 50).rows).toEqual([
    ['early', '20 packets', '80 ms', '84 ms', '20 kB', '22.5 kB'],
    ['late', '15 packets', '60 ms', '64 ms', '5 kB', '2.5 kB'],
  ]);
  expect(at('wfq', 40)).toMatchObject({
    sentence: '"early" sends: its finish tag, 84 ms, ties with that of "late", and its packet came first.',
    notes: ['Start and finish tags, in virtual time, which is now 80 ms.'],
  });
  expect(at('tbs', 120).sentence).toBe('The link idles: no packet is waiting.');
});

const PAIR = [
  { name: 'a', share: 0.25, priority: 2, packets: [burst(0, 3, 500)] },
  { name: 'b', share: 0.5, priority: 1, packets: [burst(0, 3, 1500)] },
];

test.for([
  ['fifo', 0, '"a" sends: its arrival, 0, ties with that of "b", and it was queued first.'],
  ['priority', 0, '"b" sends: its priority number, 1, is the lowest; next is "a" with 2.'],
  [
    'cus',
    0.5,
    '"b" sends: it is the only flow that may start; "a" must wait, since real time has not reached its clock.',
  ],
  [
    'cus-background',
    2.5,
    '"a" sends: the link would idle, so the clock of each waiting flow is set back to now, and its deadline, 4.5 ms, is the earliest; next is "b" with 5.5 ms.',
  ],
  [
    'wf2q+',
    0.5,
    '"b" sends: it is the only flow that may start; "a" must wait, since virtual time has not reached its start tag.',
  ],
  ['stfq', 0.5, '"b" sends: its start tag, 0, is the least; next is "a" with 2 ms.'],
  ['drr', 0.5, '"a" sends: it has the turn, and its deficit of 1.014 kB covers its packet of 500 B.'],
  ['droptail', 0, '"a" sends: all flows share one queue, and its packet came first.'],
  ['htb', 0, '"b" sends; this page cannot read the reasons of this scheduler, or of a tree of them.'],
])('%s at %s ms gives its own reason', async ([name, ms, sentence]) => {
  expect((await stepped(small([name], PAIR))).at(name, ms).sentence).toBe(sentence);
});

test('servers tell of budgets, preemption and background service', async () => {
  const { at } = await stepped(shipped('servers/polling-and-deferrable'));
  expect(at('rm/deferrable', 0.1).sentence).toBe(
    '"aperiodic" takes the link from "t1": its server has budget, and its priority, 1, is the highest; next is "t1" with 2.',
  );
  expect(at('rm/polling', 0.1).sentence).toMatch(
    /^"t1" keeps the link: .*"aperiodic" must wait, for want of budget\.$/,
  );
  expect(at('rm/background', 7).sentence).toMatch(/^"aperiodic" sends: .* background service\.$/);
  expect(at('rm/deferrable', 0.1).rows[2]).toEqual(['aperiodic', '1 packet', '1', '-', '800 µs', '500 µs']);
});

test('a ceiling explains an idle link, and a tree has no fluid', async () => {
  const flows = [{ name: 'c', flows: [{ name: 'a', rate: '1mbit', ceil: '1mbit', burst: 1, packets: [burst(0, 3)] }] }];
  const { steps, rule } = (await stepped(small(['wfq'], flows))).runs[0];
  const idle = steps.find(({ untilNs }) => untilNs);
  expect(sentenceOf(idle, rule)).toMatch(/^The link idles until .*: a ceiling or a clock holds back "a"\.$/);
  expect(tableOf(idle, rule).headings).toEqual(['flow', 'queue', 'sent']);
});

const MIXED = [
  { name: 'a', weight: 3, poisson: { rate: '5mbit', bytes: { min: 100, max: 1500 } } },
  { name: 'b', priority: 1, poisson: { rate: '4mbit', bytes: 1000 } },
  { name: 'c', periodic: { period: '3ms', bytes: 400 } },
];
const NAMES = DISCIPLINES.map(({ name }) => name);
const CASES = [
  ['random', small(NAMES, MIXED, { duration: '50ms' })],
  [
    'drops',
    small(NAMES, MIXED, { duration: '50ms', link: { rate: '4mbit', sharedBuffer: '9p', codel: { interval: '5ms' } } }),
  ],
  [
    'many flows',
    small(NAMES, [{ name: 'f', copies: 16, poisson: { rate: '800kbit', bytes: 1000 } }], { duration: '50ms' }),
  ],
  [
    'a long silence',
    small(
      NAMES,
      PAIR.map((flow) => ({ ...flow, packets: [burst(0, 3), burst(9e9, 3)] })),
    ),
  ],
  ...['sporadic', 'deferrable', 'tbs-and-cus'].map((name) => [name, shipped(`servers/${name}`)]),
  [
    'every server',
    documentOf({
      ...shipped('servers/control-loop').data,
      duration: '100ms',
      servers: ['priority-exchange', 'slack-stealing', 'cbs+hard', 'polling'],
    }),
  ],
];

/** The column that a rule's sentence calls least. */
const RANKED_BY = { fifo: 'arrival', priority: 'priority', rm: 'priority', stfq: 'clock' };

/** The ways in which a step disagrees with what the link did, or its sentence with its table. */
function faultsOf(step, rule, { slices, packets }) {
  const { atNs, winner, rival, flows, virtualTime = atNs, isTie } = step;
  const slack = 2 + atNs * 1e-15;
  const justAfter = atNs + slack;
  const hasDrops = packets.some(({ dropped }) => dropped);
  const present = packets.filter(({ arrivalNs, finishNs }) => arrivalNs <= justAfter && finishNs > justAfter);
  const rank = (flow) => flow[RANKED_BY[rule] ?? 'deadline'] ?? 1e30;
  const isCompared = rival && winner.key > -Infinity;
  const checks = {
    winner: winner?.flow === slices.find(({ fromNs, toNs }) => fromNs <= justAfter && justAfter < toNs)?.flow,
    sentence: !/NaN|undefined|Infinity/.test(sentenceOf(step, rule)),
    queues:
      hasDrops || flows.every((state) => state.packets === present.filter(({ flow }) => flow === state.flow).length),
    held:
      !/cus|wf2q/.test(rule) ||
      flows.every(({ packets, held = false, clock }) => !packets || held === clock > virtualTime + slack),
    rival:
      !isCompared ||
      flows.every(
        (flow) =>
          flow.key === undefined || flow === winner || rank(flow) > rank(rival) - slack || rank(flow) === rank(rival),
      ),
    lead: !isCompared || (isTie ? Math.abs(rank(rival) - rank(winner)) < slack : rank(winner) < rank(rival)),
  };
  return Object.keys(checks).filter((name) => !checks[name]);
}

test.for(CASES)('%s: watching changes nothing, and each step agrees with the run', async ([, document]) => {
  const { result, runs } = await stepped(document);
  expect(JSON.stringify(result)).toBe(JSON.stringify(await replay(new Study(parseScenario(document)), undefined)));
  runs.forEach(({ steps, rule, label }, index) => {
    const { timeline } = result.runs[index];
    expect(steps.filter(({ winner }) => winner).length).toBeGreaterThanOrEqual(timeline.slices.length);
    const faults = steps.flatMap((step) => faultsOf(step, rule, timeline).map((name) => `${name} at ${step.atNs}`));
    expect(faults, label).toEqual([]);
  });
});

test('a long run keeps the steps around the time asked for, and still knows where it parted', async () => {
  const { runs, partings } = await stepped(shipped('background-by-size'), 500 * MS);
  const { steps, hasEarlier, hasLater } = runs[2];
  expect([hasEarlier, hasLater, steps.filter(({ atNs }) => atNs > 500 * MS).length, steps.length]).toEqual([
    true,
    true,
    400,
    800,
  ]);
  expect(partings[0]).toEqual({ labels: ['cus', 'cus-background'], atNs: 1.7 * MS });
});
