// exec reaches whatever its host can, so here its host is a namespace that has only a loopback.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { withBothWays } from '../../src/node/live/exec/exec.js';
import { warnOfGateway } from '../../src/node/live/exec/limits.js';
import { withReachableResolvers } from '../../src/node/live/exec/network.js';
import { documentOf } from '../../src/scenario/document.js';
import { parseScenario, waysOf } from '../../src/scenario/scenario.js';
import { fairlink, ROOT, scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import { FAIRLINK, marked, namespace, needsTun, start, until } from './support.js';

const AS_USER = ['unshare', '--map-user=1000', '--map-group=1000'];
const EXEC = [...FAIRLINK, 'exec'];

function host(context) {
  needsTun(context);
  needsTools(context, 'slirp4netns');
  return namespace();
}

test.for([
  ['slirp4netns', 'slirp4netns'],
  ['passt', 'pasta'],
])('through %s, a user finds a name and downloads at the rate of the link', async ([gateway, tool], context) => {
  needsTools(context, tool, 'curl', 'getent');
  const here = await host(context);
  await here.start([process.execPath, join(ROOT, 'test/live/exec-host.mjs')]).said(/listening/);
  const path = scratch({ 'resolv.conf': 'nameserver 127.0.0.53\n' });
  const withResolver = [
    'unshare',
    '-m',
    'sh',
    '-c',
    'mount --bind "$0" /etc/resolv.conf && exec "$@"',
    path('resolv.conf'),
  ];
  const script = `id -u; grep CapEff /proc/self/status; getent hosts web.test
    curl -sS --noproxy '*' -o /dev/null -w '%{size_download} %{time_total}' http://$FAIRLINK_HOST:8000/250000`;
  const options = ['--gateway', gateway, '--down', '4mbit', '--out', path('out.json')];
  const { status, stdout, stderr } = await here.start([
    ...withResolver,
    ...AS_USER,
    ...EXEC,
    ...options,
    '--',
    'sh',
    '-c',
    script,
  ]).ended;
  const [, seconds] = /^1000\nCapEff:\s0+\n192.0.2.7 +web.test\n250000 ([\d.]+)$/.exec(stdout) ?? [];
  expect([status, Number(seconds) > 0.5], stdout + stderr).toEqual([0, true]);
  expect(stderr).toMatch(/^up, not shaped .*^down, 4 Mbit\/s /ms);
  const [up, down] = JSON.parse(readFileSync(path('out.json'), 'utf8')).runs;
  expect([up.direction, up.live.payload.bytes < 200, Math.floor(down.live.payload.bytes / 1000)]).toEqual([
    'up',
    true,
    250,
  ]);
});

test('the program has stdin, stdout, the environment and the folder, and gives the status', async (context) => {
  const { prefix } = await host(context);
  const path = scratch();
  const command = ['sh', '-c', 'cat; echo "$WORD $PATH $0 $1"; pwd; exit 7', '--', '$HOME *'];
  const exec = start([...prefix, ...EXEC, '--json', '--', ...command], {
    cwd: path(),
    env: { ...process.env, WORD: 'kept' },
  });
  exec.child.stdin.end('typed\n');
  const { status, stdout, stderr } = await exec.ended;
  expect([status, stdout]).toEqual([7, `typed\nkept ${process.env.PATH} -- $HOME *\n${path()}\n`]);
  expect(JSON.parse(stderr.slice(stderr.indexOf('{'))).input.packets).toBe(0);
});

test('a program that is not there gives 127', async (context) => {
  const { status, stderr } = await (await host(context)).start([...EXEC, '--', 'no-such-program']).ended;
  expect([status, stderr]).toEqual([127, expect.stringContaining('cannot run "no-such-program"')]);
});

test.for([
  ['SIGTERM', 143, ['p.csv']],
  ['SIGKILL', null, []],
])('after %s nothing is left, not even a daemon', async ([signal, expected, files], context) => {
  const here = await host(context);
  const path = scratch();
  const mark = `100.${process.pid}${signal.length}${files.length}`;
  const script = 'setsid sleep "$0" & echo begun >&2; exec sleep "$0"';
  const exec = here.start([...AS_USER, ...EXEC, '--packets', path('p.csv'), '--', 'sh', '-c', script, mark]);
  await exec.said(/begun/);
  await until(() => expect(marked(`sleep\0${mark}`)).toHaveLength(2));
  const family = (pid) => [
    pid,
    ...(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? []).flatMap(family),
  ];
  const pids = family(`${exec.child.pid}`);
  expect(pids.filter((pid) => marked('slirp4netns').includes(pid))).not.toEqual([]);
  exec.child.kill(signal);
  expect((await exec.ended).status).toBe(expected);
  await until(() => expect(marked('\0').filter((pid) => pids.includes(pid))).toEqual([]));
  expect(readdirSync(path())).toEqual(files);
});

test('a signal to the whole job, as Ctrl-C is, reaches the program once', async (context) => {
  const { prefix } = await host(context);
  const script = `let count = 0; process.on('SIGINT', () => setTimeout(() => process.exit(count), 500, count++));
    setTimeout(() => {}, 60000); console.error('begun');`;
  const exec = start([...prefix, ...EXEC, '--', process.execPath, '-e', script], {
    detached: true,
  });
  await exec.said(/begun/);
  process.kill(-exec.child.pid, 'SIGINT');
  expect((await exec.ended).status).toBe(1);
});

test('it names the packages if it finds no gateway, and needs its program after "--"', async () => {
  vi.resetModules();
  vi.doMock('../../src/node/live/lab/sandbox.js', () => ({ canRun: () => false }));
  const { findGateway } = await import('../../src/node/live/exec/gateway.js');
  expect(() => findGateway(undefined)).toThrow(
    expect.objectContaining({ name: 'EnvironmentError', message: expect.stringContaining('slirp4netns or passt') }),
  );
  expect(fairlink(['exec', '--rate', '1mbit', 'true'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('after "--"'),
  });
});

test.for([
  [{ link: { rate: '2mbit' } }, [2e6, 2e6]],
  [{ link: { rate: '2mbit' }, up: { rate: '1mbit' } }, [1e6, 2e6]],
  [{ down: { rate: '4mbit' } }, [1e12, 4e6]],
  [{}, [1e12, 1e12]],
])('%j has the rates %j', ([data, rates]) => {
  expect(waysOf(parseScenario(withBothWays(documentOf(data)))).map(({ link }) => link.rate)).toEqual(rates);
});

test('only resolvers that are out of reach are replaced', () => {
  expect(withReachableResolvers('search a.test\nnameserver 127.0.0.53\nnameserver ::1\nnameserver 192.0.2.1\n')).toBe(
    'search a.test\nnameserver 10.254.2.3\nnameserver fd00::3\nnameserver 192.0.2.1\n',
  );
});

test.for([
  ['slirp4netns', 10e6, 0, []],
  ['slirp4netns', 40e6, 0, [/faster than 13.1 Mbit\/s/]],
  ['passt', 40e6, 0, []],
  ['passt', 40e6, 1, [/recovers far worse than Linux/]],
])('a download through %s at %d bit/s with %d drops warns of %s', ([gateway, rate, dropped, expected]) => {
  const links = [1e6, rate].map((each) => ({ link: { rate: each, delay: 20e6 } }));
  const down = { flows: [{ name: 'a', dropped }], live: { payload: { bytes: 1e6, flows: [{ name: 'a' }] } } };
  const warnings = [];
  warnOfGateway(gateway, { links }, down, (warning) => warnings.push(warning));
  expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});
