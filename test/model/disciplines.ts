// Each discipline straight from its definition: exact, slow, and sharing no code with the product.
// A discipline sees every admitted packet in `arrive`, and picks among the flows' head packets in `choose`.
import { exact, max, min, sum, ZERO } from './fraction.js';

const least = (packets, key) => packets.toSorted((a, b) => key(a).compare(key(b)) || a.order - b.order)[0];

function virtualClock() {
  const clocks = [];
  return (packet) => {
    packet.eligible = max(packet.arrival, clocks[packet.flow] ?? ZERO);
    packet.deadline = clocks[packet.flow] = packet.eligible.plus(packet.reservedTime);
  };
}

const eligibleBy = (heads, now) => heads.filter((packet) => packet.eligible.compare(now) <= 0);

export const DISCIPLINES = {
  fifo: () => ({ choose: (heads) => least(heads, (packet) => packet.arrival) }),

  droptail: () => ({ ...DISCIPLINES.fifo(), oneQueue: true }),

  priority: ({ priorities }) => ({ choose: (heads) => least(heads, (packet) => exact(priorities[packet.flow])) }),

  tbs: () => ({ arrive: virtualClock(), choose: (heads) => least(heads, (packet) => packet.deadline) }),

  cus: () => ({
    arrive: virtualClock(),
    choose: (heads, now) => least(eligibleBy(heads, now), (packet) => packet.deadline),
    wake: (heads) => min(...heads.map((packet) => packet.eligible)),
  }),

  'cus-background'() {
    const clocks = [];
    const stamp = (packet, eligible) => {
      packet.eligible = eligible;
      packet.deadline = clocks[packet.flow] = eligible.plus(packet.reservedTime);
    };
    return {
      choose(heads, now) {
        for (const head of heads) if (!head.deadline) stamp(head, max(head.arrival, clocks[head.flow] ?? ZERO));
        if (eligibleBy(heads, now).length === 0) for (const head of heads) stamp(head, now);
        return least(eligibleBy(heads, now), (packet) => packet.deadline);
      },
    };
  },

  wfq({ shares }) {
    const finishes = shares.map(() => ZERO);
    let virtual = ZERO;
    let time = ZERO;
    return {
      arrive(packet) {
        while (time.compare(packet.arrival) < 0) {
          const backlogged = [...shares.keys()].filter((flow) => finishes[flow].compare(virtual) > 0);
          if (backlogged.length === 0) break;
          const share = sum(backlogged.map((flow) => shares[flow]));
          const untilOneEmpties = min(...backlogged.map((flow) => finishes[flow]))
            .minus(virtual)
            .times(share);
          const step = min(untilOneEmpties, packet.arrival.minus(time));
          virtual = virtual.plus(step.over(share));
          time = time.plus(step);
        }
        time = packet.arrival;
        packet.tag = finishes[packet.flow] = max(virtual, finishes[packet.flow]).plus(packet.reservedTime);
      },
      choose: (heads) => least(heads, (packet) => packet.tag),
    };
  },

  stfq() {
    const finishes = [];
    let virtual = ZERO;
    return {
      arrive(packet) {
        packet.tag = max(virtual, finishes[packet.flow] ?? ZERO);
        finishes[packet.flow] = packet.tag.plus(packet.reservedTime);
      },
      choose(heads) {
        const chosen = least(heads, (packet) => packet.tag);
        virtual = chosen ? chosen.tag : max(ZERO, ...finishes.filter(Boolean));
        return chosen;
      },
    };
  },

  'wf2q+'() {
    let finishes = [];
    let [virtual, time, serving] = [ZERO, ZERO, undefined];
    const elapse = (now) => {
      if (serving) virtual = virtual.plus(now.minus(time));
      time = now;
    };
    return {
      arrive(packet, queue) {
        elapse(packet.arrival);
        const previous = finishes[packet.flow] ?? ZERO;
        packet.eligible = queue.length > 0 || serving?.flow === packet.flow ? previous : max(virtual, previous);
        packet.tag = finishes[packet.flow] = packet.eligible.plus(packet.reservedTime);
      },
      choose(heads, now) {
        elapse(now);
        if (heads.length === 0) [virtual, finishes] = [ZERO, []];
        else virtual = max(virtual, min(...heads.map((packet) => packet.eligible)));
        serving = least(eligibleBy(heads, virtual), (packet) => packet.tag);
        return serving;
      },
    };
  },

  drr({ shares }) {
    const deficits = shares.map(() => ZERO);
    const turns = [];
    let begun = false;
    return {
      arrive: ({ flow }) => turns.includes(flow) || turns.push(flow),
      choose(_heads, _now, queues) {
        while (turns.length > 0) {
          const [flow] = turns;
          const [head] = queues[flow];
          if (!begun) deficits[flow] = deficits[flow].plus(exact(1514).times(shares[flow].over(min(...shares))));
          begun = head !== undefined && deficits[flow].compare(exact(head.length)) >= 0;
          if (begun) {
            deficits[flow] = deficits[flow].minus(exact(head.length));
            return head;
          }
          turns.shift();
          if (head) turns.push(flow);
          else deficits[flow] = ZERO;
        }
      },
    };
  },
};
