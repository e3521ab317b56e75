// A class tree straight from its definition. Every child is asked again at every choice, and nothing is cached.
import { DISCIPLINES } from './disciplines.js';
import { exact, max, min, sum, ZERO } from './fraction.js';

const ON_REFERENCE_TIME = ['wfq', 'wf2q+', 'stfq'];
const timeOf = (bytes, rate) => exact(bytes * 8e9).over(rate);

/** `offer` gives `{ packet }`, `{ wake }` if its packets must wait, or `{}`. */
function level(members, name, rate, link) {
  const total = sum(members.map(({ weight }) => exact(weight)));
  const shares = members.map(({ weight }) => exact(weight).over(total));
  const discipline = DISCIPLINES[name]({ shares, priorities: members.map(({ priority }) => priority) });
  const children = members.map((member, index) => ({
    index,
    branch: branchOf(member, rate.times(shares[index]), link),
    queue: [],
    heldUntil: ZERO,
  }));
  const served = [];
  const clock = (now) => {
    if (!ON_REFERENCE_TIME.includes(name)) return now;
    const onLink = sum(served.map(({ start, finish }) => (start ? min(now, finish).minus(start) : ZERO)));
    return onLink.times(link.rate).over(rate);
  };
  const show = ({ index, queue }, packet, since, now) => {
    const arrival = ON_REFERENCE_TIME.includes(name) ? clock(now) : since;
    const reservedTime = timeOf(packet.bytes, rate.times(shares[index]));
    const shown = { packet, flow: index, order: packet.order, length: packet.bytes, arrival, reservedTime };
    discipline.arrive?.(shown, queue);
    queue.push(shown);
  };
  return {
    take(packet, [index, ...path]) {
      const child = children[index];
      if (!child.branch) return show(child, packet, packet.arrival, packet.arrival);
      child.branch.take(packet, path);
      child.firstArrival ??= packet.order;
    },
    offer(now) {
      const wakes = [];
      // The order matters to a round robin: those with arrivals first, then those whose wait is over.
      const byNews = (a, b) => (a.firstArrival ?? 1e9) - (b.firstArrival ?? 1e9) || a.heldUntil.compare(b.heldUntil);
      for (const child of children.filter(({ branch, queue }) => branch && queue.length === 0).sort(byNews)) {
        const { packet, wake } = child.branch.offer(now);
        child.firstArrival = undefined;
        if (wake) wakes.push(wake);
        child.heldUntil = wake ?? min(child.heldUntil, now);
        if (packet) show(child, packet, max(packet.arrival, child.heldUntil), now);
      }
      const queues = children.map(({ queue }) => queue);
      const heads = queues.flatMap((queue) => queue.slice(0, 1));
      const chosen = discipline.choose(heads, clock(now), queues);
      if (chosen) {
        children[chosen.flow].firstArrival = undefined;
        served.push(queues[chosen.flow].shift().packet);
        return { packet: chosen.packet };
      }
      if (heads.length > 0) wakes.push(discipline.wake(heads));
      return wakes.length > 0 ? { wake: min(...wakes) } : {};
    },
  };
}

function branchOf({ flows, scheduler, ceil, burst }, rate, link) {
  if (!ceil) return flows && level(flows, scheduler ?? link.scheduler, rate, link);
  const queue = [];
  const inner = flows
    ? level(flows, scheduler ?? link.scheduler, rate, link)
    : { take: (packet) => queue.push(packet), offer: () => ({ packet: queue.shift() }) };
  const sent = [];
  return {
    take: inner.take,
    offer(now) {
      // No stretch of its packets may exceed the burst and what the ceiling allows since the first of them began.
      const allowedAt = sent.map(({ start }, first) =>
        start.plus(
          timeOf(
            sent.slice(first).reduce((all, { bytes }) => all + bytes, -burst),
            exact(ceil),
          ),
        ),
      );
      const wake = max(now, ...allowedAt);
      if (wake.compare(now) > 0) return { wake };
      const choice = inner.offer(now);
      if (choice.packet) sent.push(choice.packet);
      return choice;
    },
  };
}

/**
 * A member has a `weight` and a `priority`, may have a `ceil` with its `burst`, and has either `flows` and perhaps a
 * `scheduler`, or a `name` and `packets` of `at` (ns) and `bytes`. Returns the finishes of each flow, by its name.
 */
export function treeModel(scheduler, rate, members) {
  const packetsOf = (flows, above) =>
    flows.flatMap(({ name, flows, packets }, index) => {
      const path = [...above, index];
      return flows ? packetsOf(flows, path) : packets.map((packet) => ({ ...packet, name, path }));
    });
  const packets = packetsOf(members, [])
    .sort((a, b) => a.at - b.at)
    .map((packet, order) => ({ ...packet, order, arrival: exact(packet.at) }));
  const root = level(members, scheduler, exact(rate), { scheduler, rate: exact(rate) });
  const coming = [...packets];
  for (let now = ZERO; packets.some(({ finish }) => !finish); ) {
    while (coming[0]?.arrival.compare(now) <= 0) root.take(coming[0], coming.shift().path);
    const { packet, wake } = root.offer(now);
    if (packet) Object.assign(packet, { start: now, finish: now.plus(timeOf(packet.bytes, exact(rate))) });
    now = packet?.finish ?? min(...[wake, coming[0]?.arrival].filter(Boolean));
  }
  const finishes = {};
  for (const { name, finish } of packets) finishes[name] = [...(finishes[name] ?? []), finish];
  return finishes;
}

/** The steady rate of each flow that `offers` one: every class fills its children in proportion to their weights. */
export function waterFilled(members, rate) {
  const demandOf = ({ flows, offers, ceil = Infinity }) =>
    Math.min(ceil, flows ? flows.reduce((all, flow) => all + demandOf(flow), 0) : offers);
  const byThirst = members.toSorted((a, b) => demandOf(a) / a.weight - demandOf(b) / b.weight);
  const rates = {};
  let left = rate;
  for (const [index, member] of byThirst.entries()) {
    const weights = byThirst.slice(index).reduce((all, { weight }) => all + weight, 0);
    const own = Math.min(demandOf(member), (left * member.weight) / weights);
    left -= own;
    Object.assign(rates, member.flows ? waterFilled(member.flows, own) : { [member.name]: own });
  }
  return rates;
}
