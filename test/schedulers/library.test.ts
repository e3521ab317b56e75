import { expect, test } from 'vitest';
import { DISCIPLINES } from '../../src/engine/disciplines.js';
import * as api from '../../src/index.js';
import { burst, departures, MS, runOne } from '../support/scenarios.js';

const { EMPTY, PacketQueue } = api;
const halves = { linkRate: 8e6, flows: [{ rate: 4e6 }, { rate: 4e6 }] };

test('the public API is what the manual promises', () => {
  expect(Object.keys(api).sort()).toEqual([
    'EMPTY',
    'EnvironmentError',
    'InputError',
    'NOT_YET',
    'PacketQueue',
    'RankedScheduler',
    'openTraffic',
    'report',
    'run',
    'sweep',
  ]);
});

test('a queue tells a packet from "not yet" from "empty"', () => {
  const queue = new PacketQueue('cus', halves);
  for (const packet of ['first', 'second']) queue.enqueue(packet, 0, 1000, 0);
  expect(queue.dequeue(0)).toEqual({ kind: 'packet', packet: 'first', deadline: 2 * MS });
  expect(queue.dequeue(1 * MS)).toEqual({ kind: 'wait', until: 2 * MS });
  expect(queue.dequeue(2 * MS)).toEqual({ kind: 'packet', packet: 'second', deadline: 4 * MS });
  expect(queue.dequeue(3 * MS)).toEqual({ kind: 'empty' });
});

test.for(DISCIPLINES.map(({ name }) => name))(
  'a %s queue on a link of the user gives the schedule of a run',
  async (name) => {
    const deadlines = [30, 5, 12];
    const arrivals = Array.from({ length: 60 }, (_, index) => ({
      at: index * 0.7 + 0.05,
      flow: (index * index + (index >> 2)) % 3,
    }));
    const flows = deadlines.map((ms, flow) => ({ rate: [4e6, 1e6, 3e6][flow], priority: ms, deadline: ms * MS }));
    const queue = new PacketQueue(name, { linkRate: 8e6, flows });
    let order = '';
    for (let now = 0, next = 0; now < Infinity; ) {
      for (; arrivals[next]?.at * MS <= now + 1e-3; next++) {
        queue.enqueue(arrivals[next].flow, arrivals[next].flow, 1000, Math.min(now, arrivals[next].at * MS));
      }
      const turn = queue.dequeue(now);
      if (turn.kind === 'packet') order += turn.packet;
      now = turn.kind === 'packet' ? now + MS : Math.min(turn.until ?? Infinity, (arrivals[next]?.at ?? Infinity) * MS);
    }
    const declared = flows.map(({ rate, priority }, index) => ({
      ...{ name: `${index}`, rate: `${rate}bit`, priority, deadline: `${priority}ms` },
      packets: arrivals.filter(({ flow }) => flow === index).map(({ at }) => burst(at, 1)),
    }));
    expect([order, queue.size]).toEqual([departures(await runOne(name, declared)), 0]);
  },
);

test('a long run tells its progress', async () => {
  const fractions = [];
  const flows = [{ name: 'a', poisson: { rate: '7mbit', bytes: 100 } }];
  await runOne('wfq', flows, { duration: '50s' }, { onProgress: (_, fraction) => fractions.push(fraction) });
  expect(fractions.length).toBeGreaterThan(0);
  expect(fractions.filter((part) => part >= 0 && part <= 1).sort((a, b) => a - b)).toEqual(fractions);
});

test('a queue refuses misuse', () => {
  const queue = new PacketQueue('VC', halves);
  expect(() => new PacketQueue('nope', halves)).toThrow(/choose from fifo/);
  expect(() => new PacketQueue('wfq', { ...halves, linkRate: 0 })).toThrow(/above 0/);
  expect(() => queue.enqueue('x', 2, 100, 0)).toThrow(/from 0 to 1/);
  expect(() => queue.enqueue('x', 0, 0.5, 0)).toThrow(/whole number/);
  queue.dequeue(5);
  expect(() => queue.dequeue(4)).toThrow(/must not go back/);
});

const smallOnly = {
  name: 'small-only',
  create({ packets }) {
    const waiting = [];
    return {
      wakeAt: Infinity,
      enqueue: (packet) => packets.bytes(packet) <= 500 && waiting.push(packet) > 0,
      dequeue: () => waiting.shift() ?? EMPTY,
    };
  },
};
const mixed = [
  { name: 'big', packets: [burst(0, 2)] },
  { name: 'small', packets: [burst(0, 2, 500)] },
];

test("a user's own scheduler runs on the link, and its drops are counted", async () => {
  const run = await runOne('small-only', mixed, {}, { disciplines: [smallOnly] });
  expect(departures(run)).toBe('ss');
  expect(run.flows[0]).toMatchObject({ dropped: 2, drops: { rejected: 2 } });
});

test('a scheduler that cannot drop queued packets is refused CoDel', async () => {
  await expect(runOne('small-only', mixed, { link: { codel: true } }, { disciplines: [smallOnly] })).rejects.toThrow(
    /cannot drop/,
  );
});

test('a scheduler that loses packets fails the run', async () => {
  const sink = { name: 'sink', create: () => ({ wakeAt: Infinity, enqueue: () => true, dequeue: () => EMPTY }) };
  await expect(runOne('sink', mixed, {}, { disciplines: [sink] })).rejects.toThrow('never sent 4 packets');
});

test('an unknown option is refused', async () => {
  await expect(runOne('wfq', mixed, {}, { rate: '1mbit' })).rejects.toThrow('no option "rate"');
});
