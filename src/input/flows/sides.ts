// Which addresses of a capture are local, and so which way each packet crosses the access line.

import { formatPercent } from '../../common/format.js';
import type { Direction } from '../../engine/link/settings.js';
import { formatAddress, parsePrefix } from './addresses.js';
import type { Headers } from './headers.js';
import { Matcher } from './match.js';

const PRIVATE = ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '100.64.0.0/10', 'fc00::/7'];
/** Multicast, broadcast, link-local, loopback and unspecified addresses, which no router forwards to the line. */
const NEVER_CROSSING = ['224.0.0.0/3', '169.254.0.0/16', '127.0.0.0/8', '0.0.0.0', 'ff00::/8', 'fe80::/10', '::/127'];
/** The prefixes tried as the local side, by the words in an address. */
const LENGTHS: Record<number, number[]> = { 1: [32, 24, 16], 4: [128, 64, 56, 48] };
/** A side must take part in this much of the talk between hosts. */
const MOST_PAIRS = 0.9;
/** Private addresses are local if this much of the traffic is between them and the rest. */
const SOME_BYTES = 0.05;
const MOST_NAMED = 5;
const DNS_PORT = 53;
const NOT = /^not\s+/;

const prefixOf = (entry: string): string => entry.replace(NOT, '');

/** An entry of `local` is a prefix, or "not" and a prefix to leave out of the others. */
export function checkLocal(entry: string): string {
  parsePrefix(prefixOf(entry.trim()));
  return entry.trim();
}

export class Sides {
  private readonly from: Matcher;
  private readonly to: Matcher;
  private readonly stays = new Matcher({ host: NEVER_CROSSING });

  constructor(readonly local: readonly string[]) {
    const [inside, excepted] = [false, true].map((not) => local.filter((each) => NOT.test(each) === not).map(prefixOf));
    [this.from, this.to] = ['src', 'dst'].map(
      (end) => new Matcher({ [end]: inside, ...(excepted.length > 0 && { not: { [end]: excepted } }) }),
    );
  }

  /** Undefined for what does not cross. */
  directionOf(headers: Headers): Direction | undefined {
    const isFromLocal = this.from.matches(headers);
    if (isFromLocal === this.to.matches(headers)) return undefined;
    return this.stays.matches(headers) ? undefined : isFromLocal ? 'up' : 'down';
  }
}

interface Pair {
  /** As words. */
  readonly ends: readonly (readonly number[])[];
  readonly isPrivate: readonly boolean[];
  /** The packets that each end sent to the other. */
  readonly sent: number[];
  bytes: number;
  /** The bytes of DNS that each end served. */
  readonly served: number[];
}

/** Who talks to whom. */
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
      };
    this.pairs.set(pair.ends.join(' '), pair);
    pair.sent[reverse ? 1 : 0] += packets;
    pair.bytes += bytes;
    if (headers.sourcePort === DNS_PORT) pair.served[reverse ? 1 : 0] += bytes;
    else if (headers.destinationPort === DNS_PORT) pair.served[reverse ? 0 : 1] += bytes;
  }

  /** The part of all packets that answer a larger flow the other way. */
  get answeringShare(): number {
    const pairs = [...this.pairs.values()].filter(({ ends }) => `${ends[0]}` !== `${ends[1]}`);
    return sum(pairs, ({ sent }) => Math.min(...sent)) / sum(pairs, ({ sent }) => sent[0] + sent[1]) || 0;
  }

  /** The local side, as networks and addresses. Empty if it cannot be told. */
  guessLocal(): string[] {
    return [1, 4].flatMap((words) => {
      const pairs = [...this.pairs.values()].filter(({ ends }) => ends[0].length === words);
      return privateSide(pairs) ?? hubOf(pairs, LENGTHS[words]) ?? [];
    });
  }

  /** A sentence on the networks that carry most, for a user to choose from. */
  likelySides(): string {
    const pairs = [...this.pairs.values()];
    const byNetwork = amountsBy(pairs, (address) => prefixText(address, address.length === 1 ? 24 : 64));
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
  return `${formatAddress(parsePrefix(`${formatAddress(address)}/${bits}`).words)}/${bits}`;
}

/** The private ranges in use, if they talk to public addresses. */
function privateSide(pairs: readonly Pair[]): string[] | undefined {
  const crossing = pairs.filter(({ isPrivate }) => isPrivate[0] !== isPrivate[1]);
  if (crossing.length === 0 || sum(crossing, amountOf) < SOME_BYTES * sum(pairs, amountOf)) return undefined;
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
function hubOf(pairs: readonly Pair[], lengths: readonly number[]): string[] | undefined {
  for (const bits of lengths) {
    const peers = new Map<string, number>();
    const crossing = pairs.map(({ ends }) => ends.map((end) => prefixText(end, bits))).filter(([a, b]) => a !== b);
    for (const side of crossing.flat()) peers.set(side, (peers.get(side) ?? 0) + 1);
    const hubs = [...peers].filter(([, count]) => count >= MOST_PAIRS * crossing.length);
    if (hubs.length === 1) return [hubs[0][0]];
  }
  return undefined;
}
