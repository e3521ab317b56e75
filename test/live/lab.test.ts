import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fairlink, fairlinkJson, scratch } from '../support/cli.js';
import { needs, needsTools } from '../support/needs.js';
import { readCsv } from '../support/scenarios.js';
import { FAIRLINK, marked, needsTun, PEER, start, until } from './support.js';

const scenarioOf = (programs, rest = {}) =>
  scratch({
    's.json': {
      link: { rate: '10mbit' },
      schedulers: 'wfq',
      flows: [{ name: 'a', match: { proto: 'udp' }, programs }],
      ...rest,
    },
  });

// A failure counts at once, unless the run itself warned of a stall.
const STALLS = { retry: { count: 2, condition: /the machine could not keep up/ } };

test('on the wire, the late joiner starves the early flow under TBS alone', STALLS, (context) => {
  needsTun(context);
  needsTools(context, 'iperf3');
  const { mode, runs, warnings } = fairlinkJson(['lab', 'scenarios/lab/late-joiner.yaml']);
  const [tbs, cus, wfq] = runs.map(({ flows }) => flows.find(({ name }) => name === 'early').longestStarvationNs);
  expect([mode, ...runs.map(({ label }) => label)]).toEqual(['lab', 'tbs', 'cus', 'wfq']);
  expect(tbs, `${warnings}`).toBeGreaterThan(3 * Math.max(cus, wfq));
});

test('ping waits behind a bulk transfer under FIFO, and not under WFQ', STALLS, (context) => {
  needsTun(context);
  needsTools(context, 'iperf3', 'ping');
  const { runs, warnings } = fairlinkJson(['lab', 'scenarios/lab/ping-beside-bulk.yaml', '--scheduler', 'fifo,wfq']);
  const [fifo, wfq] = runs.map(({ flows: [ping] }) => ping);
  expect([fifo.packets, wfq.packets]).toEqual([12, 12]);
  expect(fifo.delayNs.p50, `${warnings}`).toBeGreaterThan(5 * wfq.delayNs.p50);
  expect(runs[1].live.programs[0]).toMatchObject({
    flow: 'ping',
    exit: 0,
    output: expect.stringContaining('12 received'),
  });
});

test('the session of the shaper is favoured, and not those of its programs or its caller', (context) => {
  needsTun(context);
  const trial = spawnSync('setsid', ['--wait', 'sh', '-c', 'echo -1 > /proc/self/autogroup']);
  needs(context, trial.status === 0, 'autogroups and CAP_SYS_NICE');
  const own = readFileSync('/proc/self/autogroup', 'utf8');
  const path = scenarioOf([{ command: ['cat', '/proc/1/autogroup', '/proc/self/autogroup'] }]);
  const [{ output }] = fairlinkJson(['lab', path('s.json')]).runs[0].live.programs;
  expect(output.match(/nice \S+/g)).toEqual(['nice -15', 'nice 0']);
  expect(readFileSync('/proc/self/autogroup', 'utf8')).toBe(own);
});

test('two links carry a ping and its answer, on devices of the given MTU', (context) => {
  needsTun(context);
  needsTools(context, 'ping');
  const path = scenarioOf([{ command: ['ping', '-c', 1, '-s', 1400, '10.0.0.2'] }], { mtu: 1300 });
  const { runs } = fairlinkJson(['lab', path('s.json'), '--up', '1mbit', '--down', '2mbit']);
  expect(runs).toMatchObject(
    ['up', 'down'].map((direction) => ({ direction, groups: [{ name: 'ping', packets: 2, bytes: 1448 }] })),
  );
  expect(Number(/time=([\d.]+)/.exec(runs[0].live.programs[0].output)[1])).toBeGreaterThan(11.5 + 5.2);
});

test('it needs no privilege, passes arguments as they are, and writes the files of every run', async (context) => {
  needsTun(context);
  const path = scenarioOf([
    { side: 'server', command: [...PEER, 'receive', 'fd00::2', 7000, 1000] },
    { command: [...PEER, 'send', 'fd00::2', 7000, 10, 100] },
    { command: ['echo', '$HOME; `id` *'] },
  ]);
  // An ordinary user, with no capability anywhere.
  const asUser = ['unshare', '--map-user=1000', '--map-group=1000'];
  const files = ['--packets', path('p.csv'), '--record', path('in.pcap')];
  const { runs } = await start([
    ...asUser,
    ...FAIRLINK,
    'lab',
    path('s.json'),
    '--scheduler',
    'cus,drr',
    ...files,
    '--json',
  ]).result();
  for (const { flows, live } of runs) {
    expect(flows).toMatchObject([
      { packets: 10, bytes: 1480, dropped: 0 },
      { name: 'other', packets: 0 },
    ]);
    expect(live.programs).toMatchObject([{ exit: null }, { exit: 0 }, { exit: 0, output: '$HOME; `id` *\n' }]);
  }
  expect(readdirSync(path()).sort()).toEqual(['in.cus.pcap', 'in.drr.pcap', 'p.csv', 's.json']);
  expect(readCsv(path('p.csv'))).toHaveLength(20);
});

test.for(['SIGINT', 'SIGKILL'])('after %s no process is left, not even a daemon', async (signal, context) => {
  needsTun(context);
  needsTools(context, 'setsid');
  const mark = `100.${process.pid}${signal.length}`;
  const path = scenarioOf([{ command: ['sh', '-c', 'trap "" INT; setsid sleep "$0" & sleep "$0"', mark] }]);
  const lab = start([...FAIRLINK, 'lab', path('s.json'), '--packets', path('p.csv'), '--json']);
  await until(() => expect(marked(`sleep\0${mark}`)).toHaveLength(2));
  lab.child.kill(signal);
  if (signal === 'SIGINT') expect((await lab.result()).warnings).toEqual([expect.stringMatching(/stopped early/)]);
  await until(() => expect(marked(mark)).toEqual([]));
  expect(readdirSync(path()).sort()).toEqual(signal === 'SIGINT' ? ['p.csv', 's.json'] : ['s.json']);
});

test('what a program leaves in its socket still gets across', (context) => {
  needsTun(context);
  needsTools(context, 'bash');
  const path = scenarioOf([
    { side: 'server', command: [...PEER, 'read', '10.0.0.2', 7000] },
    { command: ['bash', '-c', 'head -c 50000 /dev/zero > /dev/tcp/10.0.0.2/7000'] },
  ]);
  // The socket takes it all at once, and then needs three long round trips to send it.
  const [server] = fairlinkJson(['lab', path('s.json'), '--delay', '400ms']).runs[0].live.programs;
  expect(server.output).toContain(createHash('sha256').update(Buffer.alloc(50_000)).digest('hex'));
});

test('a download through one rate is measured, and draws a hint; so does a rule that matches nothing', (context) => {
  needsTun(context);
  needsTools(context, 'curl');
  const server = 'require("http").createServer((_, reply) => reply.end(Buffer.alloc(300000))).listen(7000)';
  const download = [
    'curl',
    '-s',
    '--retry',
    20,
    '--retry-connrefused',
    '--retry-delay',
    1,
    '--noproxy',
    '*',
    '-o',
    '/dev/null',
    '-w',
    'got %{size_download}',
    '10.0.0.2:7000',
  ];
  const path = scenarioOf([{ side: 'server', command: [process.execPath, '-e', server] }, { command: download }]);
  const { stdout, stderr } = fairlink(['lab', path('s.json'), '--verbose']);
  expect(stderr).toMatch(/% of the bytes went from the server to the client.*--up and --down/);
  expect(stderr).toMatch(/flows\[0\].match: no packet matched "a"/);
  expect(stderr).toMatch(/matched no flow and joined "other", such as tcp 10.0.0.1:\d+ > 10.0.0.2:7000/);
  expect(stderr).toContain('[a, client] got 300000');
  expect(stdout).toContain('| got 300000');
  expect(stdout).toMatch(/other, way back\n +wfq +[\d.]+ \w?bit\/s +300 kB/);
});

test('repeats give means with intervals, each with losses of its own, and each must meet the expectations', (context) => {
  needsTun(context);
  const path = scenarioOf(
    [
      { side: 'server', command: [...PEER, 'receive', '10.0.0.2', 7000, 1000] },
      { command: [...PEER, 'send', '10.0.0.2', 7000, 200, 100] },
    ],
    { expect: [{ flow: 'a', dropped: { max: 0 } }] },
  );
  const { status, stdout } = fairlink(['lab', path('s.json'), '--loss', '50%', '--repeat', '2', '--json']);
  const { runs, repeats, expectations } = JSON.parse(stdout);
  const { values, mean, high } = repeats.runs[0].flows[0].estimates.dropped;
  expect([status, runs.length, repeats.count, values[0]]).toEqual([1, 1, 2, runs[0].flows[0].dropped]);
  expect(runs[0].flows[0].packets).toBe(200);
  expect(values[1]).not.toBe(values[0]);
  expect(mean).toBe((values[0] + values[1]) / 2);
  expect(high - mean).toBeCloseTo((12.7062 * Math.abs(values[0] - values[1])) / 2);
  expect(expectations[1].text).toMatch(/^repeat 2: /);
});

test('a sweep runs programs only when it is asked to, and then charts their goodput', (context) => {
  needsTun(context);
  const path = scenarioOf([
    { side: 'server', command: [...PEER, 'read', '10.0.0.2', 7000] },
    { start: '1s', command: [...PEER, 'write', '10.0.0.2', 7000, 100_000] },
  ]);
  writeFileSync(
    path('grid.json'),
    JSON.stringify({ inputs: 's.json', rates: ['2mbit'], set: { 'flows.a.match': { proto: 'tcp' } } }),
  );
  const sweep = (...more) => fairlink(['sweep', path('grid.json'), '--out', path('out'), '--json', ...more]);
  expect(JSON.parse(sweep().stdout).cells[0].packets ?? 0).toBe(0);
  const { goodputBps } = JSON.parse(sweep('--lab').stdout).summary[0].estimates;
  expect(goodputBps.mean).toBeGreaterThan(0);
  expect(goodputBps.mean).toBeLessThan(2e6);
  expect(readCsv(path('out/results.csv'))[0].goodput_bps).toBe(`${goodputBps.mean}`);
  expect(readFileSync(path('out/report.html'), 'utf8')).toContain('Goodput falls to ');
});

test('a program that fails is reported with its last words, after the results', (context) => {
  needsTun(context);
  const { status, stdout, stderr } = fairlink([
    'lab',
    scenarioOf([{ command: ['sh', '-c', 'echo no luck; exit 7'] }])('s.json'),
    '--json',
  ]);
  expect([status, stderr]).toEqual([3, expect.stringMatching(/of flow "a" exited with status 7: no luck/)]);
  expect(JSON.parse(stdout).runs).toHaveLength(1);
});

test.for([
  [[{ command: ['no-such-program'] }], 3, /programs\[0\]: cannot find the program "no-such-program"/],
  [[{ command: 'ping 10.0.0.2' }], 2, /programs\[0\].command: write the program and its arguments as a list/],
  [[], 2, /no client program/],
])('%j is refused before anything runs', ([programs, expected, message]) => {
  const { status, stderr } = fairlink(['lab', scenarioOf(programs)('s.json')]);
  expect([status, stderr]).toEqual([expected, expect.stringMatching(message)]);
});
