// No key is ignored in silence. Each key of the schema is set in turn, and each command must act on it, warn or refuse.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError } from '../../src/common/errors.js';
import { withFileAccess } from '../../src/node/files/scenario-file.js';
import { live, withOneScheduler } from '../../src/node/live/live.js';
import { planLive, withLiveDefaults } from '../../src/node/live/plan.js';
import { readTraffic, replayToFiles } from '../../src/node/replay.js';
import { check, withBothPolicies } from '../../src/run/check.js';
import { Study } from '../../src/run/study.js';
import { documentOf } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';
import { cooked, EPOCH, ipv4, MS, pcap, tcp, udp } from '../capture/packets.js';
import { TUNNELS } from '../flows/tunnelled.js';
import { needsTun } from '../live/support.js';
import { fairlink, ROOT, scratch } from '../support/cli.js';

/** Generators, rules and readings are one key each here. Their own tests try their fields. */
function keysOf(schema, prefix = '') {
  return Object.entries((schema.items ? SCHEMA.definitions.flow : schema).properties).flatMap(([name, inner]) =>
    /^(link|up|down|reverse|flows|flows.server)$/.test(prefix + name)
      ? keysOf(inner, `${prefix}${name}.`)
      : prefix + name,
  );
}
const SCHEMA = JSON.parse(readFileSync(join(ROOT, 'docs/scenario.schema.json'), 'utf8'));
const KEYS = keysOf(SCHEMA).filter((key) => key !== '$schema' && key !== 'version');

const record = (ms, index, ip) => ({ ns: EPOCH + BigInt(ms) * MS, data: cooked(2, { index }, ip) });
const OUT = { src: '10.0.0.1', dst: '198.51.100.1' };
const BACK = { src: OUT.dst, dst: OUT.src };
const CAPTURE = pcap(
  [
    ...[0, 1, 2, 3, 4, 5].flatMap((ms) =>
      [OUT, BACK].flatMap((ends) => [1, 2].map((port) => record(ms, 1, ipv4({ ...ends, id: ms }, udp(7, port, 900))))),
    ),
    record(7, 2, ipv4({ ...OUT, proto: 6 }, tcp(7, 1, 4000))),
    record(12, 1, TUNNELS.GRE(ipv4(OUT, udp(7, 1, 6000)))),
    record(9, 1, ipv4({ ...OUT, dst: '10.0.0.2' }, udp(7, 3))),
  ],
  { linkType: 276 },
);

// "flows.KEY" is a key of the first flow.
const BASE = {
  'link.rate': '8mbit',
  duration: '15ms',
  capture: 'in.pcap',
  'flows.name': 'a',
  'flows.match': { dport: 1 },
  'flows.programs': [{ command: ['sh', '-c', 'ip -o link show client | grep -o "mtu [0-9]*"'] }],
};
const CLOCK = { name: 'clock', periodic: { period: '10ms', bytes: 200 } };
const TWO_WAY = { 'up.overhead': 0, 'down.overhead': 0 };
const GENERATED = { 'flows.match': undefined, 'flows.packets': [{ at: '1ms', bytes: 900, count: 9 }] };
const served = (kind, rest) => ({ schedulers: 'edf', 'flows.server': { kind, ...rest } });
const CROWDED = { 'link.rate': '1mbit', 'flows.rate': '10kbit', clock: { rate: '980kbit' } };
const BUDGET = { period: '4ms', budget: 1000 };
const endless = (spec) => [{ bytes: 9000, ...spec }, { 'flows.match': undefined }];

const LINK = {
  rate: ['7mbit'],
  load: [2],
  preemptive: [true, { schedulers: 'edf' }],
  overhead: [24],
  mpu: [1000],
  cells: ['atm'],
  buffer: ['1p'],
  sharedBuffer: ['2p'],
  codel: [true],
  pie: [true],
  ecn: [true, { 'link.codel': true }],
  delay: ['1ms'],
  jitter: ['1ms'],
  loss: [0.5],
  lossBurst: [3],
  steps: [[{ at: '1ms', rate: '1mbit' }]],
  trace: [join(ROOT, 'scenarios/traces/cellular.trace')],
};

/** For each key: a value, and the other keys that it needs if it is to matter. */
const TRIALS = {
  ...Object.fromEntries(
    Object.entries(LINK).flatMap(([key, [value, needs]]) =>
      ['link', 'up', 'down'].map((link) => [`${link}.${key}`, [value, { ...(link !== 'link' && TWO_WAY), ...needs }]]),
    ),
  ),
  'link.load': [2, { 'link.rate': undefined }],
  title: ['Mine'],
  description: ['Why'],
  local: ['10.0.0.1', TWO_WAY],
  'reverse.rate': ['1mbit'],
  'reverse.delay': ['1ms'],
  'reverse.buffer': ['1p'],
  duration: ['3ms'],
  seed: [5, { 'link.loss': 0.5 }],
  schedulers: ['rm'],
  servers: ['polling', served('deferrable', BUDGET)],
  parameters: [{ wfq: { depth: 1 } }],
  quantum: [100],
  window: ['1ms'],
  overbook: [true, { 'flows.rate': '20mbit', 'flows.match': {}, clock: { rate: '1mbit' } }],
  reserve: ['measured'],
  capture: ['in.pcap', { capture: undefined }],
  interface: ['2'],
  react: [true],
  rtt: ['5ms'],
  cc: ['reno'],
  inner: [true],
  groupBy: ['kind'],
  flowBy: ['dst'],
  top: [1],
  mtu: [1000],
  reorderWindow: ['0ms'],
  expect: [[{ maxDelay: { max: '1h' } }]],
  'flows.name': ['b', { 'flows.match': undefined, 'flows.periodic': CLOCK.periodic }],
  'flows.copies': [2, { 'flows.match': undefined, 'flows.periodic': CLOCK.periodic }],
  'flows.weight': [3],
  'flows.share': [0.1],
  'flows.rate': ['1mbit'],
  'flows.ceil': ['1mbit'],
  'flows.burst': [9000, { 'flows.ceil': '1mbit' }],
  'flows.cburst': [9000, { 'flows.ceil': '1mbit' }],
  'flows.quantum': [9000, { ...CROWDED, schedulers: 'htb' }],
  'flows.direct': [true, { ...CROWDED, schedulers: 'htb' }],
  'flows.scheduler': ['fq_codel'],
  'flows.parameters': [{ limit: 1 }, { 'flows.scheduler': 'fq_codel' }],
  'flows.flowBy': ['dst'],
  'flows.flows': [[{ name: 'inner', match: { proto: 'udp' } }], { 'flows.programs': undefined }],
  'flows.default': [true, { 'flows.match': undefined, 'flows.periodic': CLOCK.periodic }],
  'flows.buffer': ['1p'],
  'flows.delay': ['1ms'],
  'flows.loss': [0.5],
  'flows.priority': [1],
  'flows.deadline': ['1ms'],
  'flows.match': [{ dport: 2 }, { 'flows.match': undefined, 'flows.periodic': CLOCK.periodic }],
  'flows.direction': ['up', { ...TWO_WAY, 'flows.match': undefined, 'flows.periodic': CLOCK.periodic }],
  'flows.programs': [[{ command: ['echo', 'other'] }], { 'flows.programs': undefined }],
  'flows.packets': [[{ at: '0s', bytes: 9000 }]],
  'flows.periodic': endless({ period: '9ms' }),
  'flows.constant': endless({ rate: '9mbit' }),
  'flows.poisson': endless({ rate: '99mbit' }),
  'flows.onOff': endless({ rate: '9mbit', on: '9ms', off: '1ms' }),
  'flows.backlogged': endless({}),
  'flows.tcp': endless({}),
  'flows.server.kind': ['polling', served('deferrable', BUDGET)],
  'flows.server.period': ['5ms', served('deferrable', BUDGET)],
  'flows.server.budget': [2000, served('deferrable', BUDGET)],
  'flows.server.share': [0.2, served('tbs', { share: 0.1 })],
  'flows.server.background': [true, { ...served('deferrable', BUDGET), 'flows.match': {} }],
  'flows.server.hard': [true, served('cbs', BUDGET)],
  'flows.server.reclaim': [
    true,
    {
      ...served('tbs', { share: 0.1 }),
      ...GENERATED,
      'flows.packets': [{ at: '0s', bytes: 90, declared: 900, count: 9 }],
    },
  ],
  'flows.server.admission': [false, { ...served('tbs', { share: 0.1 }), 'flows.deadline': '2ms' }],
};

/** These need a ceiling or a scheduler of the flow's own, for which check refuses the scenario already. */
const BEYOND_CHECK = ['burst', 'cburst', 'parameters'].map((key) => `flows.${key}`);

function scenarioOf({ clock, ...settings }, path) {
  const scenario = { flows: {} };
  for (const [key, value] of Object.entries(structuredClone({ ...BASE, ...settings }))) {
    const steps = key.split('.');
    const holder = steps.slice(0, -1).reduce((inner, step) => (inner[step] ??= {}), scenario);
    if (value !== undefined) holder[steps.at(-1)] = key === 'capture' ? path(value) : value;
  }
  return { ...scenario, flows: [scenario.flows, { ...CLOCK, ...clock }] };
}

const studyOf = (data, adapt = (scenario) => scenario) =>
  new Study(adapt(parseScenario(withFileAccess(documentOf(data)))));
const planned = (command, adapt) => (data) => {
  const study = studyOf(data, adapt);
  study.begin(command, command === 'live');
  return { plan: planLive(study), warnings: study.warnings };
};
/** What does not depend on the clock. */
const steady = ({ title, description, input, expectations, warnings, runs }) => ({
  title,
  description,
  input,
  expected: expectations.length,
  outputs: runs[0].live.programs?.map(({ output }) => output),
  warnings: warnings.filter((warning) => !warning.includes('the machine')),
});

/** Each command as stages, the cheapest first. One that shows a difference is enough. */
const COMMANDS = {
  run: [
    async (data) => {
      const { provenance, ...result } = await replayToFiles(studyOf(data), [], {});
      return result;
    },
    async (data, path) => {
      await replayToFiles(studyOf(data), [{ packets: path('out.csv') }], {});
      return readFileSync(path('out.csv'), 'utf8');
    },
  ],
  check: [
    async (data) => {
      const study = studyOf(data, withBothPolicies);
      const traffic = data.capture && (await readTraffic(study.scenario, study.warn, {}));
      traffic?.close();
      return check(study, traffic);
    },
  ],
  live: [
    planned('live', withOneScheduler),
    async (data, path) => {
      const route = { from: { kind: 'capture', path: path('in.pcap') }, to: { kind: 'none' } };
      const options = { paths: {}, signal: new AbortController().signal };
      return steady((await live(studyOf(data, withOneScheduler), route, undefined, options)).result);
    },
  ],
  lab: [
    planned('lab', withLiveDefaults),
    (data, _, context) => {
      needsTun(context);
      const path = scratch({ 's.json': { ...data, schedulers: 'wfq', duration: '9s' } });
      const { stdout, stderr } = fairlink(['lab', 's.json', '--json'], { cwd: path() });
      return stdout ? steady(JSON.parse(stdout)) : stderr;
    },
  ],
};

test('every key of the schema has a trial', () => {
  expect(Object.keys(TRIALS).sort()).toEqual(KEYS.toSorted());
});

test.for(Object.keys(COMMANDS))('%s ignores no key in silence', async (command, context) => {
  const path = scratch({ 'in.pcap': CAPTURE });
  const isHeeded = async ([key, [value, needs]]) => {
    for (const stage of COMMANDS[command]) {
      const outcomeOf = async (settings) => {
        try {
          return await stage(scenarioOf(settings, path), path, context);
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          return error.message;
        }
      };
      // A new warning or refusal is a difference too.
      const [before, after] = [await outcomeOf({ ...needs }), await outcomeOf({ ...needs, [key]: value })];
      if (command === 'check' && BEYOND_CHECK.includes(key)) return typeof after === 'string';
      if (JSON.stringify(after) !== JSON.stringify(before)) return true;
    }
    return false;
  };
  const ignored = [];
  for (const trial of Object.entries(TRIALS)) if (!(await isHeeded(trial))) ignored.push(trial[0]);
  expect(ignored).toEqual([]);
});

test.for([
  [
    ['run', 'pcaps/ipv6.pcap', '--quantum', '100', '--seed', '4', '--overbook'],
    /--seed: .*\n.*--overbook: .*\n.*--quantum: this is not used: add the scheduler drr/,
  ],
  [
    ['run', 'scenarios/late-joiner.yaml', '--mtu', '1500', '--inner'],
    /--mtu: this is not used.*\n.*--inner: this is not/,
  ],
  [
    [
      'live',
      '--from',
      'udp:127.0.0.1:0',
      '--to',
      'none',
      '--rate',
      '1mbit',
      '--duration',
      '1ms',
      '--reverse-rate',
      '1mbit',
    ],
    /--reverse-rate: this is not used/,
  ],
])('an option is named in its warning: %j', ([args, warning]) => {
  expect(fairlink(args)).toMatchObject({ status: 0, stderr: expect.stringMatching(warning) });
});
