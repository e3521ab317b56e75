// IP addresses as signed 32-bit words: one for IPv4, four for IPv6.

import ipaddr from 'ipaddr.js';
import { InputError } from '../../common/errors.js';
import { viewOf } from '../capture/frame.js';

export interface Prefix {
  words: number[];
  masks: number[];
}

/** The words of an address, or undefined if `text` is none. */
export function parseAddress(text: string): number[] | undefined {
  const valid = text.includes(':') ? ipaddr.IPv6.isValid(text) : ipaddr.IPv4.isValidFourPartDecimal(text);
  if (!valid) return undefined;
  // The library would read the IPv4-compatible ::1.2.3.4 as the IPv4-mapped ::ffff:1.2.3.4.
  const bytes = Uint8Array.from(ipaddr.parse(text.replace(/^::(?=\d+\.)/, '0::')).toByteArray());
  return Array.from({ length: bytes.length / 4 }, (_, i) => viewOf(bytes).getInt32(4 * i));
}

/** An address, or a network in CIDR form. */
export function parsePrefix(text: string): Prefix {
  const [, address = '', length] = /^([^/]*)(?:\/(\d+))?$/.exec(text.trim()) ?? [];
  const words = parseAddress(address);
  if (!words) {
    throw new InputError(`"${text}" is not an IP address or network; write it like 10.0.0.1, 10.0.0.0/8 or fd00::/64`);
  }
  const most = 32 * words.length;
  const bits = length === undefined ? most : Number(length);
  if (bits > most) throw new InputError(`the prefix of "${text}" is too long; it can be at most /${most}`);
  return prefixAround(words, bits);
}

export function prefixAround(words: readonly number[], bits: number): Prefix {
  const masks = words.map((_, i) => (bits <= 32 * i ? 0 : -1 << Math.max(0, 32 * (i + 1) - bits)));
  return { words: words.map((word, i) => word & masks[i]), masks };
}

const dotted = (word: number): string => `${word >>> 24}.${(word >>> 16) & 255}.${(word >>> 8) & 255}.${word & 255}`;

/** As tshark prints it: RFC 5952, with an embedded IPv4 address dotted. */
export function formatAddress(words: readonly number[]): string {
  if (words.length === 1) return dotted(words[0]);
  if (words[0] === 0 && words[1] === 0) {
    if (words[2] === 0xffff) return `::ffff:${dotted(words[3])}`;
    if (words[2] === 0 && words[3] >>> 16 !== 0) return `::${dotted(words[3])}`;
  }
  const text = `:${words.map((word) => `${(word >>> 16).toString(16)}:${(word & 0xffff).toString(16)}`).join(':')}:`;
  const [zeros] = (text.match(/:0(?::0)+:/g) ?? []).sort((a, b) => b.length - a.length);
  return (zeros ? text.replace(zeros, '::') : text).replace(/^:(?!:)|(?<!:):$/g, '');
}
