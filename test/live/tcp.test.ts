// Each test runs tcp-trials.mjs, and with it the relay, in a network namespace that has only a loopback.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseRoute } from '../../src/node/live/ends/route.js';
import { ROOT } from '../support/cli.js';
import { FAIRLINK, namespace, needsNamespaces } from './support.js';

/** Gives what each trial saw, and the relay's result. */
async function relay(context, trials, options) {
  needsNamespaces(context);
  const script = [process.execPath, join(ROOT, 'test/live/tcp-trials.mjs'), trials.join()];
  return (await namespace()).start([...script, ...FAIRLINK, 'live', ...options.split(' '), '--json']).result();
}

test('half-closes, resets and refusals get across, and a slow reader holds its sender back', async (context) => {
  const trials = ['greeting', 'clientReset', 'serverReset', 'slowReader', 'refusal'];
  const { result, ...seen } = await relay(context, trials, '--up 500mbit --down 500mbit --buffer 50p');
  expect(seen).toMatchObject({
    greeting: 'hello, and 3 bytes after that',
    clientReset: 'ECONNRESET',
    serverReset: 'last words ECONNRESET',
    refusal: 'ECONNRESET',
  });
  // The end of the run would have reset them too.
  expect(result.runs[0].live.durationNs).toBeLessThan(60e9);
  // What the kernel's four socket buffers hold, of an endless offer.
  expect(seen.slowReader).toBeLessThan(40e6);
  expect(result.warnings).toContainEqual(expect.stringMatching(/nothing listens there, so the client was reset/));
});

test('connections share the link, and a full queue drops nothing', async (context) => {
  const { echoes, result } = await relay(context, ['echoes'], '--rate 4mbit --scheduler droptail --buffer 3p');
  const [{ dropped, live }] = result.runs;
  expect([echoes.intact, dropped, live.payload.bytes, live.back.payload.bytes]).toEqual([4, 0, 400_000, 400_000]);
  expect(echoes.ms).toBeGreaterThan(800);
});

test.for([
  '--up 40mbit --down 4mbit --scheduler fq_codel --param fq_codel.interval=5ms --param fq_codel.target=1ms',
  '--up 40mbit --down 4mbit --scheduler drr --codel --loss 20% --delay 2ms --buffer 1kB',
])('no byte is lost under %s', async (options, context) => {
  const { echoes, result } = await relay(context, ['echoes'], options);
  expect([echoes.intact, ...result.runs.map(({ live }) => live.payload.bytes)]).toEqual([4, 400_000, 400_000]);
  expect(result.runs[1].dropped).toBeGreaterThan(0);
  expect(echoes.ms).toBeGreaterThan(800);
});

test('a connection that the end of the run cuts short is reset', async (context) => {
  expect((await relay(context, ['cutShort'], '--rate 100kbit')).cutShort).toBe('ECONNRESET');
});

test.for([
  ['tcp:127.0.0.1:1', 'udp:127.0.0.1:2', /must go on as connections/],
  ['udp:127.0.0.1:1', 'tcp:127.0.0.1:2', /needs --from tcp:/],
  ['tcp:80', 'none', /"tcp:80" needs a host and a port/],
])('%s cannot be joined to %s', ([from, to, message]) => {
  expect(() => parseRoute(from, to)).toThrow(message);
});
