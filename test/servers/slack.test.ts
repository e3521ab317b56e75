// The slack stealer against brute force. Times are in ms, in which the link sends 1000 bytes.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { burst, MS, runOne } from '../support/scenarios.js';

const numRuns = Number(process.env.PROPERTY_RUNS ?? 40);
const DURATION = 60;
const POLICIES = ['rm', 'edf'];

function steal(policy, tasks, thefts, { preemptive = true, duration = DURATION } = {}) {
  const periodic = tasks.map(({ period, length, deadline = period, phase = 0, stop = duration }, index) => ({
    name: `t${index}`,
    periodic: {
      period: `${period}ms`,
      bytes: length * 1000,
      deadline: `${deadline}ms`,
      phase: `${phase}ms`,
      stop: `${stop}ms`,
    },
  }));
  const packets = thefts.map(({ at, length }) => burst(at, 1, length * 1000));
  const thief = { name: 'thief', server: { kind: 'slack-stealing' }, packets };
  return runOne(policy, [...periodic, thief], { link: { preemptive }, duration: `${duration}ms` });
}

/** Most urgent first. */
function jobsOf(policy, tasks) {
  const jobs = tasks.flatMap(({ period, length, deadline, phase, stop }, flow) =>
    Array.from({ length: Math.max(0, Math.ceil((stop - phase) / period)) }, (_, index) => {
      const release = phase + index * period;
      return { flow, period, release, due: release + deadline, left: length };
    }),
  );
  return jobs.sort((a, b) => (policy === 'rm' ? a.period - b.period || a.flow - b.flow : a.due - b.due));
}

const readyAt = (jobs, now) => jobs.find(({ release, left }) => release <= now && left > 0);

function meetsDeadlines(jobs, from) {
  const copies = jobs.filter(({ left }) => left > 0).map((job) => ({ ...job }));
  for (let now = from; copies.some(({ left }) => left > 0); now++) {
    const job = readyAt(copies, now);
    if (job && now >= job.due) return false;
    if (job) job.left--;
  }
  return true;
}

/** The thief takes each step after which the periodic flows can still meet every deadline. */
function stolenSteps(jobs, thefts) {
  const steps = [];
  const wanted = (now) => thefts.reduce((sum, { at, length }) => sum + (at <= now ? length : 0), 0);
  for (let now = 0; steps.length < wanted(Infinity); now++) {
    const job = readyAt(jobs, now);
    if (steps.length < wanted(now) && meetsDeadlines(jobs, now + 1)) steps.push(now);
    else if (job) job.left--;
  }
  return steps;
}

const upTo = (max, min = 1) => fc.integer({ min, max });
const thefts = fc.array(fc.record({ at: upTo(40, 0), length: upTo(12) }), { minLength: 1, maxLength: 4 });
const task = fc.record({
  period: fc.constantFrom(2, 3, 4, 5, 6, 8, 12),
  stretch: fc.constantFrom(0.6, 1, 1, 1.5, 2, 3.4),
  phase: upTo(14, 0),
  stop: fc.constantFrom(DURATION, DURATION, DURATION, 25),
});

/** Tasks that grow by turns for as long as they fit in a load, given in 120ths of the link. */
const tasksWithin = (...loads) =>
  fc.tuple(fc.array(task, { minLength: 1, maxLength: 4 }), fc.constantFrom(...loads)).map(([drawn, load]) => {
    const tasks = drawn.map((each) => ({ ...each, length: 0, deadline: Math.ceil(each.period * each.stretch) }));
    for (let turn = 0, room = load; turn < 60; turn++) {
      const growing = tasks[turn % tasks.length];
      if (120 / growing.period > room) continue;
      growing.length++;
      room -= 120 / growing.period;
    }
    return tasks.filter(({ length }) => length > 0);
  });

test.for(POLICIES)('under %s the thief takes every step that it can, and no other', async (policy) => {
  const property = fc.asyncProperty(tasksWithin(70, 100, 120, 120, 125), thefts, async (tasks, packets) => {
    fc.pre(meetsDeadlines(jobsOf(policy, tasks), 0));
    const { timeline, deadlineMisses } = await steal(policy, tasks, packets);
    const steps = timeline.slices
      .filter(({ flow }) => flow === tasks.length)
      .flatMap(({ fromNs, toNs }) => Array.from({ length: (toNs - fromNs) / MS }, (_, step) => fromNs / MS + step));
    expect(steps).toEqual(stolenSteps(jobsOf(policy, tasks), packets));
    expect(deadlineMisses).toBe(0);
  });
  await fc.assert(property, { seed: 1, numRuns });
});

test.for(POLICIES)('in overload under %s the thief makes no packet late, and no late one later', async (policy) => {
  const lateness = ({ timeline }, tasks) =>
    timeline.packets
      .filter(({ flow }) => flow < tasks.length)
      .map(({ flow, arrivalNs, finishNs }) => Math.max(0, finishNs - arrivalNs - tasks[flow].deadline * MS));
  const property = fc.asyncProperty(tasksWithin(120, 135, 180), thefts, async (tasks, packets) => {
    const alone = await steal(policy, tasks, []);
    expect(lateness(await steal(policy, tasks, packets), tasks)).toEqual(lateness(alone, tasks));
  });
  await fc.assert(property, { seed: 2, numRuns: numRuns / 2 });
});

const HALF = { period: 4, length: 2 };

test.for([
  ['with a long deadline', 'rm', [{ ...HALF, deadline: 12 }], { at: 0, length: 10 }],
  ['at full load', 'edf', [HALF, { ...HALF, phase: 2 }], { at: 0.5, length: 1 }],
])('%s the thief does not wait', async ([, policy, tasks, theft]) => {
  const { flows, deadlineMisses } = await steal(policy, tasks, [theft], { duration: 100 });
  expect([flows.at(-1).delayNs.max, deadlineMisses]).toEqual([theft.length * MS, 0]);
});

test('at full load the slack is found however far off the deadline that limits it', async () => {
  // The deadlines first coincide after 17 s, and only there is the slack as little as 2 ms.
  const tasks = [7, 11, 13, 17].map((period) => ({ period, length: period / 4, deadline: period + 2 }));
  const packets = [
    { at: 0, length: 2 },
    { at: 0, length: 0.1 },
  ];
  const { flows, deadlineMisses } = await steal('edf', tasks, packets, { duration: 17_100 });
  expect([flows.at(-1).delayNs.min, deadlineMisses]).toEqual([2 * MS, 0]);
  expect(flows.at(-1).delayNs.max).toBeGreaterThan(17_017 * MS);
});

test('without preemption the thief leaves alone flows that meet their deadlines by luck of phase', async () => {
  const tasks = [
    { period: 6, length: 3, phase: 3 },
    { period: 8, length: 4, phase: 2, deadline: 24 },
  ];
  const packets = Array(30).fill({ at: 12, length: 0.363 });
  expect((await steal('edf', tasks, packets, { preemptive: false, duration: 100 })).deadlineMisses).toBe(0);
});
