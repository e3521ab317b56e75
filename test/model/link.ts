import { DISCIPLINES } from './disciplines.js';
import { exact, max, min, sum, ZERO } from './fraction.js';

/**
 * The naive link. A case has `rate`, `overhead`, `buffer` (packets) and `flows`, each with `weight`, `priority` and
 * `packets` of `at` (ns) and `bytes`. Returns each flow's packets, and the measures.
 */
export function model(name, { rate, overhead = 0, buffer = Infinity, flows }) {
  const totalWeight = sum(flows.map(({ weight }) => exact(weight)));
  const shares = flows.map(({ weight }) => exact(weight).over(totalWeight));
  const packets = flows
    .flatMap(({ packets }, flow) => packets.map(({ at, bytes }) => ({ flow, at, length: bytes + overhead })))
    .sort((a, b) => a.at - b.at)
    .map((packet, order) => {
      const linkTime = exact(packet.length * 8e9).over(exact(rate));
      return {
        ...packet,
        order,
        arrival: exact(packet.at),
        linkTime,
        reservedTime: linkTime.over(shares[packet.flow]),
      };
    });

  const discipline = DISCIPLINES[name]({ shares, priorities: flows.map(({ priority }) => priority) });
  const queues = flows.map(() => []);
  const coming = [...packets];
  let [now, idle] = [ZERO, ZERO];
  for (;;) {
    while (coming.length > 0 && coming[0].arrival.compare(now) <= 0) {
      const packet = coming.shift();
      if ((discipline.oneQueue ? queues.flat() : queues[packet.flow]).length >= buffer) continue;
      discipline.arrive?.(packet, queues[packet.flow]);
      queues[packet.flow].push(packet);
    }
    const heads = queues.flatMap((queue) => queue.slice(0, 1));
    const chosen = discipline.choose(heads, now, queues);
    if (chosen) {
      queues[chosen.flow].shift();
      chosen.start = now;
      chosen.finish = now = now.plus(chosen.linkTime);
      continue;
    }
    const wakes = [
      ...coming.slice(0, 1).map(({ arrival }) => arrival),
      ...(heads.length > 0 ? [discipline.wake(heads)] : []),
    ];
    if (wakes.length === 0) break;
    if (heads.length > 0) idle = idle.plus(min(...wakes).minus(now));
    now = min(...wakes);
  }

  const byFlow = flows.map((_, flow) => packets.filter((packet) => packet.flow === flow));
  const sent = byFlow.map((list) => list.filter(({ finish }) => finish));
  return { byFlow, idle, unfairness: unfairness(sent), starvation: max(ZERO, ...sent.flatMap(waits)) };
}

function waits(packets) {
  return packets.map(({ start, arrival }, index) => start.minus(max(arrival, packets[index - 1]?.finish ?? ZERO)));
}

function backlogs(packets) {
  const intervals = [];
  for (const { arrival, finish } of packets) {
    if (intervals.length > 0 && arrival.compare(intervals.at(-1).to) <= 0) intervals.at(-1).to = finish;
    else intervals.push({ from: arrival, to: finish });
  }
  return intervals;
}

/** For every pair and every joint backlog, the spread of the running difference in normalised service. */
function unfairness(flows) {
  let worst = ZERO;
  for (const [index, one] of flows.entries()) {
    for (const other of flows.slice(index + 1)) {
      const finishes = [...one, ...other].sort((a, b) => a.finish.compare(b.finish));
      for (const [a, b] of backlogs(one).flatMap((a) => backlogs(other).map((b) => [a, b]))) {
        const [from, to] = [max(a.from, b.from), min(a.to, b.to)];
        const differences = [ZERO];
        for (const packet of finishes.filter(({ finish }) => finish.compare(from) >= 0 && finish.compare(to) <= 0)) {
          differences.push(differences.at(-1)[packet.flow === index ? 'plus' : 'minus'](packet.reservedTime));
        }
        worst = max(worst, max(...differences).minus(min(...differences)));
      }
    }
  }
  return worst;
}
