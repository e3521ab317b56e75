import { describe, expect, test } from 'vitest';
import { Cubic } from '../../src/engine/tcp/cubic.js';
import { run } from '../../src/index.js';
import { scratch } from '../support/cli.js';
import { MS, readCsv } from '../support/scenarios.js';
import { deliveredBy, tcpIn } from './captures.js';

/** The part of a full packet that is data. */
const DATA_PART = 1448 / 1500;

/** One sender on 10 Mbit/s, where a round trip of 20 ms holds 17 packets. */
async function send(tcp, link = {}, scenario = {}) {
  const file = scratch();
  const flows = [{ name: 'bulk', tcp }];
  const result = await run(
    { link: { rate: '10mbit', ...link }, schedulers: 'droptail', flows, ...scenario },
    { packets: file('out.csv'), measures: [] },
  );
  const sentMs = () =>
    readCsv(file('out.csv'))
      .map(({ arrival_ns }) => arrival_ns / MS)
      .sort((a, b) => a - b);
  return { ...result.runs[0].flows[0], sentMs, warnings: result.warnings };
}

describe('what it sends', () => {
  test('its size, in windows that double from ten, from its start', async () => {
    const flow = await send({ size: 70 * 1448 + 1, start: '1s', rtt: '50ms' }, { rate: '10gbit' });
    expect(flow).toMatchObject({ packets: 71, bytes: 70 * 1500 + 53, retransmitted: 0 });
    const rounds = flow.sentMs().map((ms) => Math.floor((ms - 1000) / 50));
    expect([0, 1, 2, 3].map((round) => rounds.filter((each) => each === round).length)).toEqual([10, 20, 40, 1]);
    expect(flow.completionNs / MS).toBeCloseTo(150, 1);
  });

  test.each([
    ['its stop', { stop: '300ms' }, {}],
    ['the duration', {}, { duration: '300ms' }],
  ])('without a size, until %s', async (_, tcp, scenario) => {
    const { sentMs, warnings } = await send(tcp, {}, scenario);
    expect(sentMs().at(-1)).toBeGreaterThan(295);
    expect(sentMs().at(-1)).toBeLessThan(300);
    expect(warnings).toEqual([]);
  });

  test('with neither it is refused', async () => {
    await expect(send({})).rejects.toThrow(/would never end/);
  });

  test('a size that the duration cuts short has no completion time, and a warning', async () => {
    const { completionNs, warnings } = await send({ size: '4MB' }, {}, { duration: '100ms' });
    expect(completionNs).toBeNull();
    expect(warnings.join()).toMatch(/did not get all its data through/);
  });
});

describe('congestion control', () => {
  test.each(['cubic', 'reno'])('%s fills a link with a buffer of one round trip', async (cc) => {
    const flow = await send({ cc, stop: '5s' }, { buffer: '17p' });
    expect(flow.goodputBps / DATA_PART).toBeGreaterThan(9.8e6);
    expect(flow.dropped).toBeGreaterThan(0);
    expect(flow.dropped).toBeLessThan(0.02 * flow.packets);
  });

  test("a path that holds more than Linux's usual buffers is filled too", async () => {
    const link = { rate: '1gbit' };
    const flows = [{ name: 'bulk', tcp: { rtt: '100ms', cc: 'reno', size: '60MB' } }];
    const [{ completionNs }] = (await run({ link, flows, schedulers: 'fifo' }, { measures: [] })).runs;
    // Ten round trips of slow start, and 31,000 packets at the link's rate. With a window of 4 MB it takes 2.1 s.
    expect(completionNs).toBeLessThan(1500 * MS);
  });

  // M. Mathis, J. Semke, J. Mahdavi and T. Ott, "The Macroscopic Behavior of the TCP Congestion Avoidance Algorithm", 1997.
  test.each([0.003, 0.01])('reno keeps to the square-root law at a loss of %d', async (loss) => {
    const { goodputBps } = await send({ cc: 'reno', stop: '15s' }, { rate: '1gbit', loss });
    const law = ((1448 * 8) / 0.02) * Math.sqrt(1.5 / loss);
    expect(goodputBps / law).toBeGreaterThan(0.8);
    expect(goodputBps / law).toBeLessThan(1.25);
  });

  test("cubic's window follows the curve of RFC 9438", () => {
    const [most, rtt] = [1000, 100 * MS];
    const cubic = new Cubic(most);
    cubic.sample(rtt, true, 0);
    cubic.congested(false);
    cubic.window = cubic.threshold;
    expect(cubic.window).toBe(700);
    const k = Math.cbrt((0.3 * most) / 0.4);
    for (let now = 0, second = 1; second <= 18; now += rtt / cubic.window) {
      cubic.grow(1, now);
      if (now >= second * 1e9) expect(Math.abs(cubic.window - (0.4 * (second++ - k) ** 3 + most))).toBeLessThan(2);
    }
  });

  test('a queue that grows without limit gets a warning', async () => {
    expect((await send({ cc: 'reno', stop: '2s' })).warnings.join()).toMatch(/no limit.*--buffer/);
    expect((await send({ cc: 'reno', stop: '2s' }, { buffer: '2000p' })).warnings).toEqual([]);
  });

  test('HyStart spares cubic the burst of losses that ends slow start for reno', async () => {
    const [cubic, reno] = await Promise.all(
      ['cubic', 'reno'].map((cc) => send({ cc, size: '1MB' }, { buffer: '100p' })),
    );
    expect(cubic.dropped).toBe(0);
    expect(reno.dropped).toBeGreaterThan(80);
  });

  test.each([
    ['CoDel with ECN', { codel: true, ecn: true }, 'wfq'],
    ['fq_codel', {}, 'fq_codel'],
  ])('under %s, marks keep the queue short with no drops', async (_, link, schedulers) => {
    const flow = await send({ stop: '4s' }, link, { schedulers });
    expect(flow).toMatchObject({ dropped: 0, retransmitted: 0 });
    expect(flow.marked).toBeGreaterThan(3);
    expect(flow.delayNs.p50).toBeLessThan(8 * MS);
    expect(flow.goodputBps).toBeGreaterThan(8.5e6);
    expect((await send({ stop: '1s', ecn: false }, link, { schedulers })).dropped).toBeGreaterThan(0);
  });
});

describe('silence', () => {
  test('a round trip of seconds brings no time-out', async () => {
    expect((await send({ size: '50kB', rtt: '1.5s' })).retransmitted).toBe(0);
  });

  test('in an outage it probes, backs off, and then fills the link again', async () => {
    const steps = [
      { at: '1s', rate: '0bit' },
      { at: '5s', rate: '10mbit' },
    ];
    const flow = await send({ size: '3MB' }, { buffer: '20p', steps });
    const tries = flow.sentMs().filter((ms) => ms > 1050 && ms < 5000);
    const gaps = tries.slice(1).map((ms, index) => ms - tries[index]);
    expect(gaps.map((gap) => Math.round(gap / gaps[0]))).toEqual([1, 2, 4, 8]);
    expect(gaps[0]).toBeGreaterThan(220);
    expect(flow.completionNs / MS).toBeLessThan(4000 + 2486 + 300);
    expect(deliveredBy(flow) / 3e6).toBeCloseTo(1, 5);
  });

  test.each([{ size: '1MB' }, { stop: '2000s' }])('when all is lost, a sender of %o gives up', async (tcp) => {
    const flow = await send(tcp, { loss: '100%' });
    expect(flow).toMatchObject({ completionNs: null, goodputBps: 0, retransmitted: 15 });
  });

  test('all data gets through any loss, any buffer and any queue', async () => {
    const flows = [{ name: 'bulk', copies: 3, direction: 'up', tcp: { size: '60kB' } }];
    const links = [
      { buffer: '1p' },
      { loss: '20%' },
      { loss: '10%', lossBurst: 5, delay: '5ms', jitter: '4ms' },
      { sharedBuffer: '3p' },
      { pie: true, buffer: '4p' },
    ];
    for (const [index, link] of [...links, ...links, ...links].entries()) {
      const scenario = {
        link,
        up: { rate: '2mbit' },
        down: { rate: '100kbit' },
        schedulers: ['wfq', 'cus', 'fq_codel'],
        flows,
        seed: index,
      };
      const ups = (await run(scenario, { measures: [] })).runs.filter(({ direction }) => direction === 'up');
      for (const flow of ups.flatMap((each) => each.flows))
        expect(deliveredBy(flow) / 60e3, JSON.stringify(link)).toBeCloseTo(1, 2);
    }
  });
});

test('a seed gives the same result each time, and for each scheduler alike', async () => {
  const flows = [{ name: 'bulk', copies: 3, tcp: { size: '200kB' } }];
  const flowsOf = async (seed, schedulers) =>
    (await run({ link: { rate: '10mbit', loss: '2%' }, flows, seed, schedulers })).runs.at(-1).flows;
  expect(await flowsOf(1, ['tbs', 'wfq'])).toEqual(await flowsOf(1, ['wfq']));
  expect(await flowsOf(2, ['wfq'])).not.toEqual(await flowsOf(1, ['wfq']));
});

test('senders that start together are offered in the order of their flows', async () => {
  const flows = [...'abcdefg'].map((name) => ({ name, tcp: { size: 100 } }));
  const [{ timeline }] = (await run({ link: { rate: '1mbit' }, flows, schedulers: 'fifo' })).runs;
  expect(timeline.slices.map(({ flow }) => flow)).toEqual([0, 1, 2, 3, 4, 5, 6]);
});

test('on two links its acknowledgements are a flow of the other, and both are written as TCP', async () => {
  const file = scratch();
  const flows = [{ name: 'bulk', direction: 'up', tcp: { size: '300kB' } }];
  const scenario = { up: { rate: '10mbit', buffer: '10p' }, down: { rate: '1mbit' }, schedulers: 'wfq', flows };
  const [up, down] = (await run(scenario, { write: file('out.pcap') })).runs;
  expect(down.flows.map(({ name }) => name)).toEqual(['bulk/acks']);
  expect(up.dropped).toBeGreaterThan(0);
  const written = tcpIn(file('out.pcap'));
  const [data, acks] = [true, false].map((way) => written.filter(({ isUp }) => isUp === way));
  expect(data.map(({ seq }) => seq).sort((a, b) => a - b)).toEqual(
    Array.from({ length: 208 }, (_, index) => 1 + 1448 * index),
  );
  expect(data[0]).toMatchObject({ payload: 1448, ecn: 2 });
  expect(acks).toHaveLength(down.flows[0].packets);
  expect(acks.at(-1)).toMatchObject({ ack: 300_001, payload: 0, ecn: 0 });
});
