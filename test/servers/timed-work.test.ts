import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { run } from '../../src/index.js';
import { check } from '../../src/run/check.js';
import { Study } from '../../src/run/study.js';
import { documentOf, override } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';
import { MS, vectors } from '../support/scenarios.js';

const schedules = ({ runs }) =>
  runs.map(({ timeline }) =>
    timeline.slices.map(({ flow, fromNs, toNs }) => [flow, Math.round(fromNs), Math.round(toNs)]),
  );
const finishes = ({ timeline }, flow) =>
  timeline.packets.flatMap((each) => (each.flow === flow ? each.finishNs / MS : []));

/** A scenario at 8 Mbit/s, with its sizes written as the times that they take there. */
const inTime = (scenario) =>
  JSON.parse(
    JSON.stringify(scenario)
      .replace(/"bytes":(\d+)/g, '"execution":"$1us"')
      .replace(/"(budget|declared)":(\d+)/g, '"$1":"$2us"'),
  );

const LINKS = [
  { rate: '8mbit' },
  { rate: '1234567bit' },
  { rate: '9600bit', overhead: 38 },
  { rate: '1gbit', overhead: 'pppoe-llcsnap' },
  { rate: '3mbit', overhead: -14, mpu: 300 },
];

test.for(vectors('servers'))('$name in time has the schedule of its bytes, whatever the link', async ({ path }) => {
  const scenario = JSON.parse(readFileSync(path, 'utf8'));
  const expected = schedules(await run(scenario));
  const { link, ...timed } = inTime(scenario);
  expect(schedules(await run(timed))).toEqual(expected);
  for (const other of LINKS) expect(schedules(await run({ ...timed, link: { ...link, ...other } }))).toEqual(expected);
});

const WHOLE = {
  duration: '30ms',
  schedulers: ['edf'],
  servers: ['tbs', 'cbs', 'deferrable'],
  flows: [
    { name: 'a', periodic: { period: '4ms', bytes: 1100 } },
    {
      name: 'b',
      server: { kind: 'tbs', period: '5ms', budget: 1300 },
      packets: [{ at: '1ms', bytes: 1300, declared: 2100, count: 3 }],
    },
  ],
};

test.for(LINKS)('packets that cannot be interrupted, declared times and check hold at $rate', async (link) => {
  const [inBytes, timed] = [
    { ...WHOLE, link: { rate: '8mbit' } },
    { ...inTime(WHOLE), link },
  ];
  expect(schedules(await run(timed))).toEqual(schedules(await run(inBytes)));
  const verdicts = (scenario) =>
    check(new Study(parseScenario(documentOf(scenario)))).verdicts.map(({ flows }) => flows);
  expect(verdicts(timed)).toEqual(verdicts(inBytes));
});

test('overhead lengthens bytes and not time, under a fair scheduler and on each of two links', async () => {
  const flows = [
    { name: 'time', packets: [{ at: 0, execution: '1ms' }] },
    { name: 'bytes', packets: [{ at: '5ms', bytes: 1000 }] },
  ];
  const { runs } = await run({
    link: { overhead: 100 },
    up: { rate: '8mbit' },
    down: { rate: '1mbit' },
    schedulers: 'wfq',
    flows,
  });
  expect(runs.map((each) => [...finishes(each, 0), ...finishes(each, 1), each.guaranteeViolations])).toEqual([
    [1, 6.1, 0],
    [1, 13.8, 0],
  ]);
});

test('with no link, tasks of any length run on a preemptive processor under rm and edf, which --rate leaves so', async () => {
  const flows = [
    { name: 'a', periodic: { period: '40s', execution: '10s' } },
    { name: 'b', periodic: { period: '100s', execution: '45s' } },
  ];
  const { runs } = await run({ duration: '50s', flows });
  expect(runs.map((each) => [each.label, ...finishes(each, 1)])).toEqual([
    ['rm', 65_000],
    ['edf', 65_000],
  ]);
  const withOption = override(documentOf({ flows }), ['link', 'rate'], '1kbit', '--rate', true);
  expect(parseScenario(withOption).link).toEqual({ rate: 1000, preemptive: true });
  const stated = override(documentOf({ flows, link: { rate: '2kbit' } }), ['link', 'rate'], '1kbit', '--rate', true);
  expect(parseScenario(stated).link).toEqual({ rate: 1000 });
});

const job = (entry, more = {}) => ({ flows: [{ name: 'a', packets: [{ at: 0, ...entry }], ...more }] });

test.for([
  [job({ bytes: 1, execution: '1ms' }), /packets\[0\].execution: this stands in place of bytes/],
  [job({}), /packets\[0\].bytes: this is missing/],
  [job({ execution: 5 }), /execution: "5" has no unit/],
  [job({ execution: '1ms' }, { server: { kind: 'polling', period: '2ms', budget: 500 } }), /flows\[0\]: .*budget: 1ms/],
  [job({ execution: '1ms' }, { server: { kind: 'polling', period: '2ms' } }), /period: 5ms, budget: 1ms/],
  [{ ...job({ execution: '1ms' }), link: { load: 0.5 } }, /a load cannot set one/],
  [
    job({ execution: '1ms' }, { server: { kind: 'polling', period: '2ms', budget: '3ms' } }),
    /budget of 3 ms: more than/,
  ],
  [{ ...job({ execution: '1s' }), link: { rate: '1gbit' } }, /at 1 Gbit\/s a packet takes at most 134 ms/],
  [{ ...job({ execution: '1s' }), link: { rate: '1mbit', steps: [{ at: '1s', rate: '2mbit' }] } }, /constant rate/],
])('time that cannot work is refused: %#', async ([scenario, message]) => {
  await expect(run(scenario)).rejects.toThrow(message);
});

test('SpSL keeps the chunk that the simple sporadic server loses', async () => {
  const { runs } = await run(parse(readFileSync('scenarios/servers/spsl.yaml', 'utf8')));
  expect(runs.map((each) => finishes(each, 2))).toEqual([
    [2, 11],
    [2, 6],
  ]);
});
