import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fairlink, scratch } from '../support/cli.js';
import { anyPacket, anyScenario, exported, idsIn, imported, predicted, sorterOf } from './support.js';

const on = (scheduler, flows, rest = {}) => ({
  link: { rate: '4mbit', buffer: '20p' },
  schedulers: [scheduler],
  flows,
  ...rest,
});
const port = (dport, keys) => ({ name: `p${dport}`, match: { proto: 'udp', dport }, ...keys });

test('rules sort packets alike after export and import', () => {
  const packets = fc.sample(anyPacket, { seed: 2, numRuns: 200 });
  fc.assert(
    fc.property(anyScenario, (scenario) => {
      const { script } = exported(scenario);
      const ids = idsIn(script);
      expect(packets.map(sorterOf(imported(script).data))).toEqual(
        packets.map(sorterOf(scenario)).map((name) => ids[name]),
      );
    }),
    { seed: 3, numRuns: 5, endOnFailure: true },
  );
});

test.for([
  ['wfq', [port(1, { rate: '200kbit' }), port(2, { rate: '600kbit' })]],
  ['cus', [port(1, { rate: '1mbit' }), port(2, { share: 0.5 })]],
  ['priority', [port(1, { priority: 7 }), port(2, { priority: -3 })]],
  ['htb', [port(1, { rate: '1mbit', priority: 0, ceil: '2500kbit' }), port(2, { rate: '1mbit' })]],
])('the tree for %s divides the link as that does', async ([scheduler, flows]) => {
  const offers = [
    [1, 3500, 1000],
    [2, 3500, 1000],
  ];
  const scenario = on(scheduler, flows);
  const { script } = exported(scenario);
  const [own, underHtb] = [
    await predicted(scenario, offers, 1, 3),
    await predicted(imported(script).data, offers, 1, 3),
  ];
  for (const each of [1, 2]) expect(Math.abs(own[each] - underHtb[each])).toBeLessThan(40);
  expect(script).toContain(`# - ${scheduler}: `);
});

test('two links come back as two links, with their queues and overhead', () => {
  const flows = [port(1, { scheduler: 'fq_codel' }), port(2, { direction: 'down', buffer: '30kB' })];
  const { script } = exported(on('wfq', flows, { up: { rate: '1mbit', overhead: 'docsis' }, down: { rate: '9mbit' } }));
  const { flows: back, data, warnings } = imported(script);
  expect([back['up 1:1'].rate, back['down 1:1'].rate, back['up 1:2'].scheduler]).toEqual([1e6, 9e6, 'fq_codel']);
  expect([back['down 1:3'].buffer, data.up]).toEqual([{ bytes: 30_000 }, { overhead: 4, mpu: 64 }]);
  expect(warnings).toEqual([expect.stringMatching(/sfq is taken as drr.* The same holds for x.tc:\d+$/)]);
});

test('names stay text', () => {
  const hostile = 'x\ntouch pwned #"; $(touch pwned) `touch pwned` \\';
  const device = "a';$(>pwned)'";
  const { script } = exported(on('wfq', [port(1, { name: hostile })], { title: hostile, up: {} }), { dev: device });
  const path = scratch({ script: `tc() { printf '%s\\n' "$4"; }; ip() { :; }\n${script}` });
  const { stdout, status } = spawnSync('sh', ['script'], { cwd: path(), encoding: 'utf8' });
  expect([status, existsSync(path('pwned'))]).toEqual([0, false]);
  expect(new Set(stdout.trim().split('\n'))).toEqual(new Set([device, 'ifb-____pwned__']));
  expect(() => exported(on('wfq', []), { dev: 'a\nb' })).toThrow(/--dev: Linux allows no device/);
});

const nested = (depth) => (depth ? [{ name: `c${depth}`, flows: nested(depth - 1) }] : [port(1)]);

test.for([
  [
    on('wfq', [{ name: 'v', match: { not: { vlan: 7 } } }]),
    /flows\[0\].match: tc cannot express the rule of flow "v": .*VLAN/,
  ],
  [on('wfq', [{ name: 'v', match: { flow: 'x' } }]), /cannot express .* flow names/],
  [on('wfq', [port(1)], { inner: true }), /inner: u32 cannot look inside tunnels/],
  [on('wfq', [port(1, { rate: '5mbit' })]), /flows\[0\]: reservations take 125%/],
  [on('wfq', nested(7)), /HTB has room for 7 levels/],
  [
    on('wfq', [{ name: 'v', match: { sport: '1-65534', dport: '1-65534', bytes: '61-1500' } }]),
    /match: .* over 20,000 u32 filters/,
  ],
  [{ flows: [port(1)] }, /tc export needs the link's rate/],
])('what tc cannot do is refused: %#', ([scenario, message]) => {
  expect(() => exported(scenario)).toThrow(message);
});

test('a flow that no real packet can reach is named', () => {
  const { warnings } = exported(on('wfq', [{ name: 'made', packets: [{ at: 0, bytes: 100 }] }, port(1)]));
  expect(warnings).toEqual([expect.stringContaining('no real packet will go to flow "made"')]);
});

test('the commands print to stdout, read stdin, and exit 2 on bad input', () => {
  const { stdout } = fairlink(['tc', 'export', 'scenarios/capture-classes.yaml', '--dev', 'eth0']);
  expect(stdout).toContain('under wfq');
  expect(fairlink(['tc', 'import', '-'], { input: `\ufeff${stdout.replaceAll('\n', '\r\n')}` }).stdout).toContain(
    'name: "1:2"',
  );
  expect(fairlink(['tc', 'export', 'scenarios/capture-classes.yaml'])).toMatchObject({ status: 2, stdout: '' });
});

test('the script says what is left for other packets when the reservations fill the link', () => {
  const says = (rate) => exported(on('wfq', [port(1, { rate })])).script.includes('the reservations leave nothing');
  expect([says('4mbit'), says('3mbit')]).toEqual([true, false]);
});
