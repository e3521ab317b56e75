import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { findings } from '../../src/report/findings.js';
import { EPOCH, ethernet, ipv4, ipv6, MS, pcap, udp } from '../capture/packets.js';
import { fairlink, fairlinkJson, ROOT, scratch } from '../support/cli.js';
import { burst, readCsv } from '../support/scenarios.js';
import { scan } from '../trace/scanned.js';

const OFFICE = join(ROOT, 'pcaps/office.pcap');
const RATES = { up: { rate: '1mbit' }, down: { rate: '10mbit' } };

/** The records of the office capture that come from the local side, or those that do not. */
function officeGoing(direction) {
  const file = readFileSync(OFFICE);
  const kept = [file.subarray(0, 24)];
  for (let at = 24, end = 0; at < file.length; at = end) {
    end = at + 16 + file.readUInt32LE(at + 8);
    if ((file[at + 16 + 26] === 192) === (direction === 'up')) kept.push(file.subarray(at, end));
  }
  return Buffer.concat(kept);
}

/** Each talk is "SOURCE DESTINATION", and then perhaps the two ports. */
function captureOf(...talks) {
  const records = talks.map((talk, i) => {
    const [src, dst, sport = 1000, dport = 2000] = talk.split(' ');
    const ip = (src.includes(':') ? ipv6 : ipv4)({ src, dst }, udp(+sport, +dport, 100));
    return { ns: EPOCH + BigInt(i) * MS, data: ethernet(ip) };
  });
  return scratch({ 'in.pcap': pcap(records) })('in.pcap');
}

test.for([
  {},
  { top: 3, reserve: 'measured' },
  { link: { buffer: '20p', codel: true, overhead: 'docsis', loss: 0.05 }, flowBy: 'hosts' },
  { flows: [{ name: 'voice', rate: '200kbit', match: { port: '5004-5005' } }] },
])('each direction gives what a run on it alone gives, with %j', async (settings) => {
  const common = { schedulers: ['droptail', 'tbs', 'wfq'], top: 'all', ...settings };
  const { runs } = await run({ ...common, ...RATES, capture: OFFICE });
  // Times count from the first packet of the whole capture.
  const measures = ({ scheduler, flows, delayNs, unfairnessNs, longestStarvationNs, jain, busyNs }) => ({
    scheduler,
    flows: flows.map(({ name, packets, bytes, dropped, reservedBps, delayNs }) => ({
      name,
      packets,
      bytes,
      dropped,
      reservedBps,
      max: Math.round(delayNs.max),
    })),
    times: [delayNs.mean, delayNs.p99, unfairnessNs, longestStarvationNs, busyNs].map(Math.round),
    jain,
  });
  for (const direction of ['up', 'down']) {
    const capture = scratch({ 'one.pcap': officeGoing(direction) })('one.pcap');
    const alone = await run({ ...common, link: { ...settings.link, ...RATES[direction] }, capture });
    expect(runs.filter((each) => each.direction === direction).map(measures)).toEqual(alone.runs.map(measures));
  }
});

test('the first screen says who waits, how long, and what would help', () => {
  const { stdout, stderr } = fairlink(['run', OFFICE, '--up', '1mbit', '--down', '10mbit']);
  const screen = stdout.split('\n').slice(0, 24).join(' ').replace(/\s+/g, ' ');
  expect(screen).toContain('Local is 192.168.0.0/16 (worked out');
  expect(screen).toContain(
    'Up, at 1 Mbit/s: interactive traffic suffers under droptail: the p99 delay of calls, dns, terminal and web is 906 ms to 1.04 s. Under wfq it is 12.7 ms to 15.8 ms',
  );
  expect(stderr).toMatch(/^warning: office.pcap: under droptail \w+, recorded TCP .*add --react\n$/);
  expect(fairlink(['run', OFFICE, '--up', '100mbit', '--down', '100mbit']).stdout).toContain('does not suffer');
});

test.for([
  [['192.168.1.5 198.51.100.1', '203.0.113.1 192.168.1.6', '192.168.1.5 192.168.1.6'], ['192.168.0.0/16'], 1],
  [['10.0.0.5 198.51.100.1', '10.0.0.5 224.0.0.251', 'fe80::1 ff02::1'], ['10.0.0.0/8'], 2],
  [['10.0.0.5 198.51.100.1', '10.0.0.5 10.0.0.1 999 53'], ['10.0.0.0/8', 'not 10.0.0.1'], 0],
  [['10.0.0.1 198.51.100.1 999 53', '10.0.0.5 10.0.0.1 999 53'], ['10.0.0.0/8'], 1],
  [['192.0.2.1 198.51.100.1', '203.0.113.1 192.0.2.1'], ['192.0.2.1'], 0],
  [['2001:db8:1::1 2001:db8:2::1', '2001:db8:3::1 2001:db8:1::2'], ['2001:db8:1::/64'], 0],
  [['2001:db8:1::1 2001:db8:2::1 5000 443', '2001:db8:1::2 2001:db8:2::1 5000 443'], ['2001:db8:1::/64'], 0],
  [['10.0.0.5 198.51.100.1', '2001:db8:2::1 2001:db8:1::1 443 5000'], ['10.0.0.0/8', '2001:db8:1::/64'], 0],
  [['192.0.2.1 10.0.0.53 999 53', '192.0.2.1 198.51.100.1', '203.0.113.1 192.0.2.1'], ['192.0.2.1'], 0],
])('in %j the local side is %j', async ([talks, addresses, leftOut]) => {
  const capture = captureOf(...talks);
  const chosen = await run({ ...RATES, capture });
  expect(chosen).toMatchObject({ local: { addresses, chosen: true }, input: { leftOut: { packets: leftOut } } });
  expect((await run({ ...RATES, capture, local: addresses })).runs).toEqual(chosen.runs);
});

test.for([
  [[], /cannot tell which side is local.*--local.*192.0.2.0\/24.*198.51.100.0\/24/],
  [['--local', '10.9.0.0/16'], /--local: no packet .* crosses.*192.0.2.0\/24/],
  [['--local', '0.0.0.0/0'], /name the near side only/],
  [['--local', 'not 192.0.2.1'], /no packet .* crosses/],
])('a side that cannot be told is refused, with the likely ones: %j', ([options, message]) => {
  const capture = captureOf('192.0.2.1 198.51.100.1', '198.51.100.1 192.0.2.1');
  expect(fairlink(['run', capture, '--up', '1mbit', '--down', '1mbit', ...options])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});

test('an address family with no local side is never dropped in silence', async () => {
  const capture = captureOf('10.0.0.5 198.51.100.1', '2001:db8:1::1 2001:db8:2::1 7 7');
  await expect(run({ ...RATES, capture })).rejects.toThrow(/local in IPv6.*2001:db8:1::\/64/);
  expect((await run({ ...RATES, capture, local: ['10.0.0.0/24', '10.9.0.0/16'] })).warnings).toEqual([
    expect.stringMatching(/no IPv6 address is local, so 53.3% of the traffic is left out/),
    expect.stringContaining('has no packet of 10.9.0.0/16'),
    expect.stringContaining('most bytes do not cross'),
  ]);
});

test('loopback traffic crosses where one end is named as local', async () => {
  const { runs } = await run({ ...RATES, capture: captureOf('127.0.0.2 127.0.0.1'), local: '127.0.0.2' });
  expect(runs[0]).toMatchObject({ direction: 'up', flows: [{ packets: 1 }] });
});

test('two directions with different peers also draw the warning of a shared link', async () => {
  const capture = captureOf('10.0.0.5 198.51.100.1', '203.0.113.1 10.0.0.5');
  expect((await run({ capture, link: RATES.up })).warnings).toEqual([expect.stringContaining('both directions')]);
});

test.for([
  [{ groupBy: 'src' }, /^Up.*some traffic suffers under droptail: the p99 delay of "192.168.1.12"/],
  [{ flowBy: 'dscp', schedulers: ['droptail', 'wfq'] }, /^Up.*is a queue for each flow; try --flow-by 5tuple/],
  [{ flowBy: 'dscp' }, /^Up.*Under fq_codel it is/],
  [
    { schedulers: ['droptail', 'wfq'], flows: [{ name: 'acks', rate: '200kbit', match: { port: 5202 } }] },
    /^Up.*web and "acks" is/,
  ],
  [{ up: { rate: '20mbit', loss: 0.2 } }, /^Up.*is a link that loses less/],
  [{ schedulers: 'wfq' }, /^Up.*does not suffer.* That of bulk reaches 1.17 s/],
])('with %j the findings name who waits, and the cure', async ([settings, finding]) => {
  expect(findings(await run({ ...RATES, capture: OFFICE, ...settings }))[0]).toMatch(finding);
});

test("a sweep's rows have their own link's direction, rate and packets, and its rates hold for both", () => {
  const path = scratch({
    'line.json': { ...RATES, capture: OFFICE, schedulers: 'fifo' },
    'sweep.json': { inputs: 'line.json', rates: ['5mbit'], set: { 'up.rate': '2mbit' } },
  });
  fairlinkJson(['sweep', path('sweep.json'), '--out', path('out')]);
  expect(readCsv(path('out/results.csv'))).toMatchObject([
    { scheduler: 'fifo', direction: 'up', rate_bps: '2000000', packets: '1119' },
    { scheduler: 'fifo', direction: 'down', rate_bps: '5000000', packets: '1707' },
  ]);
});

test('--packets has a direction, and --write holds both ways in order of time', async () => {
  const path = scratch();
  const options = ['--scheduler', 'wfq', '--packets', path('p.csv'), '--write', path('out.pcapng')];
  const { input, runs } = fairlinkJson(['run', OFFICE, '--up', '1mbit', '--down', '10mbit', ...options]);
  const rows = readCsv(path('p.csv'));
  for (const { direction, flows } of runs) {
    expect(rows.filter((row) => row.direction === direction)).toHaveLength(
      flows.reduce((sum, { packets }) => sum + packets, 0),
    );
  }
  const { trace, packets, warnings } = await scan(readFileSync(path('out.pcapng')));
  expect([trace.packets, trace.bytes, warnings]).toEqual([input.packets, input.bytes, '']);
  const finishes = rows.map((row) => Number(row.finish_ns)).sort((a, b) => a - b);
  expect(Math.max(...packets.map(({ ns }, i) => Math.abs(Number(ns) - (finishes[i] - finishes[0]))))).toBeLessThan(2);
});

test('generators send both ways unless they have a direction, and expectations can name one', async () => {
  const { runs, expectations } = await run({
    up: { rate: '8mbit' },
    down: { rate: '16mbit' },
    schedulers: 'fifo',
    flows: [
      { name: 'both', packets: [burst(0, 1)] },
      { name: 'download', direction: 'down', packets: [burst(0, 5)] },
    ],
    expect: [{ direction: 'down', maxDelay: { max: '2ms' } }],
  });
  expect(runs.map(({ label, delayNs }) => [label, delayNs.max])).toEqual([
    ['fifo up', 1e6],
    ['fifo down', 3e6],
  ]);
  expect(expectations).toMatchObject([{ run: 'fifo down', passed: false }]);
});

test('one direction without a rate is refused', async () => {
  await expect(run({ capture: OFFICE, up: RATES.up })).rejects.toThrow('the down link has no rate; add --down RATE');
});

test.for(['kind', 'dst'])('grouping by %s sums the packets, and changes no schedule', async (groupBy) => {
  const scenario = { capture: OFFICE, link: { rate: '4mbit', buffer: '30p' }, schedulers: ['droptail', 'wfq'], top: 3 };
  const [plain, grouped] = [await run(scenario), await run({ ...scenario, groupBy })];
  expect(grouped.runs).toMatchObject(plain.runs);
  for (const { groups, dropped, delayNs } of grouped.runs) {
    const total = (key) => groups.reduce((sum, group) => sum + group[key], 0);
    expect([total('packets'), total('bytes'), total('dropped')]).toEqual([
      plain.input.packets,
      plain.input.bytes,
      dropped,
    ]);
    expect(Math.max(...groups.map((group) => group.delayNs.max))).toBe(delayNs.max);
  }
});

test('a group has the delays of a flow that matches the same packets', async () => {
  const scenario = { capture: OFFICE, link: { rate: '4mbit' }, schedulers: 'droptail' };
  const [{ groups }] = (await run({ ...scenario, groupBy: 'kind' })).runs;
  const [{ flows }] = (await run({ ...scenario, flows: [{ name: 'dns', match: { port: 53 } }] })).runs;
  expect(groups.map(({ name }) => name).sort()).toEqual(['bulk', 'calls', 'dns', 'terminal', 'web']);
  expect(flows[0]).toMatchObject(groups.find(({ name }) => name === 'dns'));
});

test.for([
  [{}, /"other" is 89 flows in one queue.*--top all --group-by kind/],
  [{ flows: [{ name: 'dns', match: { port: 53 } }] }, /"other" is at least \d+ flows/],
])('many flows in "other" draw a warning: %j', async ([settings, warning]) => {
  const scenario = { capture: OFFICE, link: { rate: '4mbit' }, schedulers: 'wfq', ...settings };
  expect((await run(scenario)).warnings).toContainEqual(expect.stringMatching(warning));
  expect((await run({ ...scenario, top: 'all' })).warnings).toEqual([
    expect.stringContaining('both directions'),
    expect.stringContaining('--react'),
  ]);
});

test('a capture of one direction, on a link that suits it, draws no warning', async () => {
  expect(
    (await run({ capture: join(ROOT, 'pcaps/mixed.pcap'), link: { rate: '1gbit' }, schedulers: 'fifo' })).warnings,
  ).toEqual([]);
});

test('inspect shows directions and kinds', () => {
  const { directions, kinds } = fairlinkJson(['inspect', OFFICE]);
  expect(directions).toMatchObject([
    { name: 'up', packets: 1119 },
    { name: 'down', packets: 1707 },
  ]);
  expect(kinds).toContainEqual({ name: 'dns', packets: 70, bytes: 4970 });
});

test("flows' own buffers count as limits", async () => {
  const found = async (flow) =>
    findings(
      await run({
        capture: OFFICE,
        link: { rate: '500kbit' },
        schedulers: 'fifo',
        flows: [{ name: 'all', default: true, ...flow }],
      }),
    ).join();
  expect(await found({})).toContain('buffers here have no limit');
  expect(await found({ buffer: '500p' })).not.toContain('buffers here have no limit');
});
