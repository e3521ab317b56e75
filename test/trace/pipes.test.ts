import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { EPOCH, MS, pcap, SECOND, YEAR } from '../capture/packets.js';
import { piped, scan, scanInputs } from './scanned.js';

beforeEach(() =>
  vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'clearTimeout', 'clearInterval', 'Date', 'performance'] }),
);
afterEach(() => vi.useRealTimers());

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const forever = () => new Promise(() => {});
const HEADER = pcap([]);
const recordAt = (ns) => pcap([{ ns }]).subarray(HEADER.length);
const now = () => BigInt(Date.now()) * MS;

/** Scans what `writer` yields, on a clock that runs ahead. Also gives the seconds that it took. */
async function scanPipe(writer, options) {
  const start = Date.now();
  let done = false;
  const scanning = scanInputs([piped(writer())], options).finally(() => (done = true));
  scanning.catch(() => {});
  while (!done) {
    await vi.advanceTimersByTimeAsync(20);
    await new Promise(setImmediate);
  }
  return { ...(await scanning), seconds: (Date.now() - start) / 1000 };
}

test.for([
  ['dies', () => {}],
  ['hangs', forever],
])('after a signal, what a writer flushes is taken before it %s', async ([, end]) => {
  const interrupt = new AbortController();
  async function* writer() {
    yield pcap([{ ns: EPOCH }]);
    interrupt.abort();
    await sleep(200);
    yield recordAt(EPOCH + MS);
    yield recordAt(EPOCH + MS).subarray(0, 30);
    await end();
  }
  const { trace, warnings } = await scanPipe(writer, { signal: interrupt.signal });
  expect(trace).toMatchObject({ packets: 2, files: [{ path: '-', sha256: undefined }] });
  expect(warnings).toBe('standard input: interrupted; the results are for the packets that had come');
});

test.for([
  ['gzip stream', gzipSync(pcap([{}, {}])).subarray(0, -8), 108],
  ['CSV row', Buffer.from('time,flow,bytes\n0,a,1500\n1,a,15'), 1500],
])('an interrupted %s is no alarm', async ([, content, bytes]) => {
  const { trace, warnings } = await scanPipe(() => [content], { signal: AbortSignal.abort() });
  expect(trace.bytes).toBe(bytes);
  expect(warnings).toMatch(/^standard input: interrupted[^\n]*$/);
});

test('a file is read whole in spite of a signal', async () => {
  const { trace, warnings } = await scan(pcap([{}]), { signal: AbortSignal.abort() });
  expect([trace.files[0].sha256.length, warnings]).toEqual([64, '']);
});

test.for([
  ['in order', (ns) => ns],
  ['with a first stamp of 1970', (ns, i) => (i === 0 ? 0n : ns)],
  ['with a first stamp a year late', (ns, i) => (i === 0 ? ns + YEAR : ns)],
  ['with one stamp a year late', (ns, i) => (i === 5 ? ns + YEAR : ns)],
  ['with a latecomer', (ns, i) => (i === 58 ? ns - 900n * MS : ns)],
])('a duration ends an endless pipe %s, with the packets of the file', async ([, stamp]) => {
  const record = (i) => ({ ns: stamp(EPOCH + BigInt(i) * 100n * MS, i) });
  async function* writer() {
    yield HEADER;
    for (let i = 0; ; i++) yield await sleep(200).then(() => recordAt(record(i).ns));
  }
  const { trace, packets, warnings } = await scanPipe(writer, { durationNs: 5e9 });
  const file = pcap(Array.from({ length: 200 }, (_, i) => record(i)));
  vi.useRealTimers();
  expect(packets).toEqual((await scan(file, { durationNs: 5e9 })).packets);
  expect(trace.files[0].sha256).toBeUndefined();
  expect(warnings).not.toMatch(/cut off|interrupted/);
});

test.for([
  ['capture', () => pcap([{ ns: now() }, { ns: now() }])],
  ['CSV', () => Buffer.from(`time,flow,bytes\n${`${Date.now() / 1000},a,100\n`.repeat(2)}`)],
])('a duration ends a live %s that has gone silent', async ([, content]) => {
  async function* writer() {
    yield content();
    await forever();
  }
  const { trace, seconds } = await scanPipe(writer, { durationNs: 5e9 });
  expect(trace.packets).toBe(2);
  expect(seconds).toBeGreaterThan(5);
});

test('a duration ends an old capture that went silent just past it', async () => {
  async function* writer() {
    yield pcap([0n, 1100n, 1200n].map((ms) => ({ ns: EPOCH + ms * MS })));
    await forever();
  }
  expect((await scanPipe(writer, { durationNs: 1e9 })).trace.packets).toBe(1);
});

test('an old capture that stalls within the duration is waited for, and one that ends is read whole', async () => {
  async function* writer() {
    yield pcap([0n, 1n, 2n, YEAR].map((ns) => ({ ns: EPOCH + ns })));
    await sleep(10_000);
    for (const ns of [MS, 2n * MS, 9n * SECOND, 9n * SECOND]) yield recordAt(EPOCH + ns);
    await sleep(500);
  }
  const { trace } = await scanPipe(writer, { durationNs: 1e9 });
  expect(trace).toMatchObject({ packets: 6, files: [{ sha256: 'hash' }] });
});

test('a pipe that stays silent under a duration says that it is waiting', async () => {
  async function* writer() {
    await sleep(6000);
    yield pcap([{ ns: EPOCH }]);
  }
  expect(await scanPipe(writer, { durationNs: 1e9 })).toMatchObject({
    trace: { packets: 1 },
    warnings: expect.stringContaining('no packet has come yet'),
  });
});
