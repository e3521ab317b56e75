// Where the kernel, given the exported tree, will not do what the scenario does.

import { someOf } from '../../common/format.js';
import { ETHERNET_FRAME_BYTES } from '../../engine/link/framing.js';
import { usesField } from '../../input/flows/match.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Classification } from '../classification.js';
import { IGNORES_FLOWS, type TcClass } from './classes.js';

const BY_TURNS = 'HTB gives each class its rate and divides what is spare in proportion, in turns of a quantum';
const FROM_DISCIPLINE: Record<string, string> = {
  tbs: `${BY_TURNS}. It has no deadlines, so the delay bound of tbs does not hold, and it never makes a flow pay for spare capacity that it used before`,
  cus: 'HTB holds each class to its rate, as cus does, but by a token bucket: a class may send a burst early, and the delay bound of cus does not hold',
  priority:
    'HTB has 8 priorities, and classes of the same one take turns. Each class keeps a thousandth of its rate, so none is quite starved',
  fifo: 'HTB cannot keep the order of arrival across classes; they take turns',
  droptail: 'HTB cannot keep one queue across classes; each has its own, and they take turns',
  fq_codel: 'each class has an fq_codel of its own, and HTB divides the link among them by their rates',
  htb: 'HTB is the same discipline, but a bucket with no burst given is 2 ms deep here, at least 1600 bytes',
};
const FAIR = /^(wfq|wf2q\+|stfq|drr|cus-background)$/;

export const classesIn = (top: TcClass): TcClass[] => [top, ...top.children.flatMap(classesIn)];

export function differencesOf(root: TcClass, { link, members }: Scenario, { rules }: Classification): string[] {
  const all = classesIn(root);
  const inner = all.filter(({ children }) => children.length > 0);
  const leaves = all.filter(({ children }) => children.length === 0);
  const of = (some: TcClass[], text: (names: string) => string): string | false =>
    some.length > 0 && text(someOf(some.map((each) => (each === root ? each.name : `"${each.name}"`))));
  const disciplines = [...new Set(inner.map(({ choice }) => choice.scheduler))].map((name) => {
    if (Object.hasOwn(FROM_DISCIPLINE, name)) return `${name}: ${FROM_DISCIPLINE[name]}`;
    return FAIR.test(name)
      ? `${name}: ${BY_TURNS}. Rates agree over many turns, but a packet can wait longer, and the bounds of ${name} do not hold`
      : `${name}: Linux has nothing like it, and none of its order, deadlines or servers is kept. ${BY_TURNS}`;
  });
  return [
    ...disciplines,
    of(
      inner.filter(
        ({ choice, children }) =>
          choice.scheduler !== 'htb' && children.length > 1 && children.some((child) => child.children.length > 0),
      ),
      (some) =>
        `HTB divides the spare capacity of ${some} among busy leaves, and not among inner classes: a class with idle children gets less of it`,
    ),
    of(
      inner.filter(
        ({ rate, children, choice, member }) =>
          !(member && choice.scheduler === 'htb') && children.reduce((sum, child) => sum + child.rate, 0) > 1.01 * rate,
      ),
      (some) =>
        `the rates in ${some} add up to more than its own, and HTB gives them all the same, as far as the device can`,
    ),
    of(
      leaves.filter(({ isRoundedUp }) => isRoundedUp),
      (some) =>
        `no quantum is below ${ETHERNET_FRAME_BYTES} bytes, so spare capacity goes to ${some} in more than proportion`,
    ),
    of(
      leaves.filter(({ isUnreserved }) => isUnreserved),
      (some) =>
        `the reservations leave nothing for packets that match no flow, so ${some} gets a thousandth of the rate, and what is spare`,
    ),
    members.some(({ direct }) => direct) &&
      "direct packets go at the device's own speed, and do not count against the link's rate",
    of(
      leaves.filter(({ splitBy, choice }) => splitBy && !IGNORES_FLOWS.test(choice.scheduler)),
      (some) =>
        `the flows in ${some} get no classes of their own: hashed 5-tuples take equal turns, whatever the flowBy`,
    ),
    leaves.some(({ buffer, choice }) => !(buffer?.packets ?? buffer?.bytes) && choice.scheduler !== 'fq_codel') &&
      'a queue with no buffer is unlimited in the scenario, and holds 1000 packets here',
    root.choice.scheduler === 'fifo' &&
      inner.length === 0 &&
      link.buffer &&
      'the buffer is for all flows together, and not for each',
    link.sharedBuffer && 'Linux has no buffer that classes share, so sharedBuffer is left out',
    (link.steps ?? link.trace) && 'HTB has one rate, and does not follow the changes of this link',
    (link.jitter || [link, ...members].some(({ delay, loss }) => delay || loss)) &&
      'delay and loss belong to the path, and are not added',
    inner.length > 0 &&
      usesField(rules, 'port', 'sport', 'dport', 'tcpFlags') &&
      'u32 finds ports and flags at fixed offsets, so it misses them in later fragments, and after IP options or extension headers',
    usesField(rules, 'bytes') &&
      'sizes are those of IP packets in Ethernet frames, and an offloaded packet counts whole; see "ethtool -K"',
    usesField(rules, 'src', 'dst', 'host') && 'on the outer side of a NAT, filters see the translated addresses',
  ].filter((each) => typeof each === 'string');
}
