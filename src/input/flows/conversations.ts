// Who talks to whom in a capture, and from that which of its addresses are local.

import { formatPercent } from '../../common/format.js';
import { formatAddress, prefixAround } from './addresses.js';
import type { Headers } from './headers.js';
import { Matcher } from './match.js';
import { DNS_PORT } from './protocols.js';
import { NEVER_CROSSING } from './sides.js';

const PRIVATE = ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '100.64.0.0/10', 'fc00::/7'];
/** The prefixes tried as the local side, by the words in an address. */
const LENGTHS: Record<number, number[]> = { 1: [32, 24, 16], 4: [128, 64, 56, 48] };
/** A side must take part in this much of the talk between hosts. */
const MOST_PAIRS = 0.9;
/** Private addresses are local if this much of the traffic is between them and the rest. */
const SOME_BYTES = 0.05;
const MOST_NAMED = 5;
/** The length of a LAN's prefix. */
const LAN_BITS: Record<number, number> = { 1: 24, 4: 64 };

interface Pair {
  /** As words. */
  readonly ends: readonly (readonly number[])[];
  readonly isPrivate: readonly boolean[];
  /** The packets that each end sent to the other. */
  readonly sent: number[];
  bytes: number;
  /** The bytes of DNS that each end served. */
  readonly served: number[];
  /** The bytes in which each end had the higher port, as a client has. */
  readonly asked: number[];
}

export class Conversations {
  private readonly pairs = new Map<string, Pair>();
  private readonly stays = new Matcher({ host: NEVER_CROSSING });
  private readonly isPrivate = [new Matcher({ src: PRIVATE }), new Matcher({ dst: PRIVATE })];

  add(headers: Headers, packets: number, bytes: number): void {
    const { version, source, destination, tails } = headers;
    if (version === 0 || this.stays.matches(headers)) return;
    const ends =
      version === 4
        ? [[source], [destination]]
        : [
            [source, ...tails.subarray(0, 3)],
            [destination, ...tails.subarray(3)],
          ];
    const reverse = this.pairs.get(`${ends[1]} ${ends[0]}`);
    const pair = reverse ??
      this.pairs.get(ends.join(' ')) ?? {
        ends,
        isPrivate: this.isPrivate.map((each) => each.matches(headers)),
        sent: [0, 0],
        bytes: 0,
        served: [0, 0],
        asked: [0, 0],
      };
    this.pairs.set(pair.ends.join(' '), pair);
    const [sender, receiver] = reverse ? [1, 0] : [0, 1];
    pair.sent[sender] += packets;
    pair.bytes += bytes;
    const { sourcePort, destinationPort } = headers;
    if (sourcePort === destinationPort) return;
    const [client, server] = sourcePort > destinationPort ? [sender, receiver] : [receiver, sender];
    pair.asked[client] += bytes;
    if (Math.min(sourcePort, destinationPort) === DNS_PORT) pair.served[server] += bytes;
  }

  /** The part of all packets that answer a larger flow the other way. */
  get answeringShare(): number {
    const pairs = [...this.pairs.values()].filter(({ ends }) => `${ends[0]}` !== `${ends[1]}`);
    return sum(pairs, ({ sent }) => Math.min(...sent)) / sum(pairs, ({ sent }) => sent[0] + sent[1]) || 0;
  }

  /** The local side, as networks and addresses. Empty if it cannot be told. */
  guessLocal(): string[] {
    const families = [1, 4].map((words) => this.pairsOf(words));
    const sides = families.map((pairs) => privateSide(pairs) ?? hubOf(pairs));
    // Ports alone are too weak a sign, but will do for a second family.
    return sides.some(Boolean) ? sides.flatMap((side, family) => side ?? clientsOf(families[family]) ?? []) : [];
  }

  /** The traffic between networks in an address family that `prefixes` say nothing of. */
  unsided(prefixes: readonly string[]): { family: string; share: number; likely: string } | undefined {
    const words = [1, 4].find((each) => !prefixes.some((prefix) => prefix.includes(':') === (each === 4)));
    const pairs = this.pairsOf(words).filter(({ ends }) => lanOf(ends[0]) !== lanOf(ends[1]));
    if (pairs.length === 0) return undefined;
    const share = sum(pairs, amountOf) / sum([...this.pairs.values()], amountOf);
    return { family: words === 1 ? 'IPv4' : 'IPv6', share, likely: this.likelySides(pairs) };
  }

  private pairsOf(words: number | undefined): Pair[] {
    return [...this.pairs.values()].filter(({ ends }) => ends[0].length === words);
  }

  /** A sentence on the networks that carry most, for a user to choose from. */
  likelySides(pairs = [...this.pairs.values()]): string {
    const byNetwork = amountsBy(pairs, lanOf);
    const amounts = byNetwork.size > 1 ? byNetwork : amountsBy(pairs, formatAddress);
    const likely = [...amounts].sort(([, a], [, b]) => b - a).slice(0, MOST_NAMED);
    const each = likely.map(
      ([name, amount]) => `${name} (in ${formatPercent(amount / sum(pairs, amountOf))} of the traffic)`,
    );
    return each.length > 0
      ? `Likely ones: ${each.join(', ')}`
      : 'The capture has no IP packets that a router would forward';
  }
}

const amountOf = ({ bytes }: Pair): number => bytes;
const sum = (pairs: readonly Pair[], value: (pair: Pair) => number): number =>
  pairs.reduce((total, pair) => total + value(pair), 0);

function amountsBy(pairs: readonly Pair[], nameOf: (address: readonly number[]) => string): Map<string, number> {
  const amounts = new Map<string, number>();
  for (const pair of pairs) {
    for (const name of new Set(pair.ends.map(nameOf))) amounts.set(name, (amounts.get(name) ?? 0) + amountOf(pair));
  }
  return amounts;
}

function prefixText(address: readonly number[], bits: number): string {
  if (bits === 32 * address.length) return formatAddress(address);
  return `${formatAddress(prefixAround(address, bits).words)}/${bits}`;
}

const lanOf = (address: readonly number[]): string => prefixText(address, LAN_BITS[address.length]);

/** The private ranges in use, if they talk to public addresses. */
function privateSide(pairs: readonly Pair[]): string[] | undefined {
  const crossing = pairs.filter(({ isPrivate }) => isPrivate[0] !== isPrivate[1]);
  if (crossing.length === 0 || sum(crossing, amountOf) < SOME_BYTES * sum(pairs, amountOf)) return undefined;
  // On the outside of a router, the private addresses are the provider's.
  const outside = pairs.filter(({ isPrivate }) => !isPrivate[0] && !isPrivate[1]);
  if (sum(outside, amountOf) > sum(crossing, amountOf)) return undefined;
  const addresses = pairs.flatMap(({ ends, isPrivate }) => ends.filter((_, end) => isPrivate[end]));
  const ranges = PRIVATE.filter((range) => {
    const bits = Number(range.split('/')[1]);
    return addresses.some((address) => bits <= 32 * address.length && prefixText(address, bits) === range);
  });
  return [...ranges, ...forwardersOf(pairs).map((address) => `not ${address}`)];
}

/**
 * Private hosts that mainly serve DNS and are never seen to talk to the outside: a router, whose own queries the
 * capture misses. The queries put to it stand for those.
 */
function forwardersOf(pairs: readonly Pair[]): string[] {
  const hosts = new Map<string, { surplus: number; talksOutside: boolean }>();
  for (const { ends, isPrivate, served, bytes } of pairs) {
    for (const end of [0, 1].filter((each) => isPrivate[each])) {
      const { surplus = 0, talksOutside = false } = hosts.get(formatAddress(ends[end])) ?? {};
      hosts.set(formatAddress(ends[end]), {
        surplus: surplus + 2 * served[end] - bytes,
        talksOutside: talksOutside || !isPrivate[1 - end],
      });
    }
  }
  return [...hosts].flatMap(([address, { surplus, talksOutside }]) => (surplus > 0 && !talksOutside ? address : []));
}

/** The one host or network that talks to nearly all the others. Of two that only talk to each other, neither is. */
function hubOf(pairs: readonly Pair[]): string[] | undefined {
  for (const bits of LENGTHS[pairs[0]?.ends[0].length] ?? []) {
    const peers = new Map<string, number>();
    const crossing = pairs.map(({ ends }) => ends.map((end) => prefixText(end, bits))).filter(([a, b]) => a !== b);
    for (const side of crossing.flat()) peers.set(side, (peers.get(side) ?? 0) + 1);
    const hubs = [...peers].filter(([, count]) => count >= MOST_PAIRS * crossing.length);
    if (hubs.length !== 1) continue;
    // A server whose clients are all on one other network is what that network talks to.
    const [[hub]] = hubs;
    const clients = clientsOf(pairs);
    const isOutside = pairs.every(({ ends }) =>
      ends.every((end) => prefixText(end, bits) !== hub || lanOf(end) !== clients?.[0]),
    );
    return clients && isOutside ? clients : [hub];
  }
  return undefined;
}

/** The one network that is the client in nearly all the traffic. */
function clientsOf(pairs: readonly Pair[]): string[] | undefined {
  const amounts = new Map<string, number>();
  for (const { ends, asked } of pairs) {
    const lans = ends.map(lanOf);
    if (lans[0] !== lans[1])
      for (const end of [0, 1]) amounts.set(lans[end], (amounts.get(lans[end]) ?? 0) + asked[end]);
  }
  const least = MOST_PAIRS * sum(pairs, amountOf);
  const [lan] = [...amounts].find(([, amount]) => amount > least) ?? [];
  return lan ? [lan] : undefined;
}
