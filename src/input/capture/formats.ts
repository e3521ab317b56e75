// Tells the format of a file from its first bytes. Names and extensions are never trusted.
import { afterSkippable } from '../compression/magic.js';

export type Compression = 'gzip' | 'zstd' | 'lz4';
export type ReadableFormat = 'pcap' | 'pcapng' | Compression;

/** A format that is recognised but not read. */
export interface ForeignFormat {
  what: string;
  /** The command that makes it readable, given the quoted path. */
  command(path: string): string;
}

const packed = (what: string, unpack: string): ForeignFormat => ({
  what,
  command: (path) => `${unpack} ${path} > unpacked.pcap`,
});

const otherCapture = (maker: string): ForeignFormat => ({
  what: `a capture in the ${maker} format`,
  command: (path) => `editcap -F pcapng ${path} converted.pcapng`,
});

const digitsOf = (bytes: ArrayLike<number>): string =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
const hex = (text: string): string => digitsOf([...text].map((letter) => letter.charCodeAt(0)));

/** Patterns over the first bytes in hexadecimal. */
const SIGNATURES: [pattern: string, format: ReadableFormat | ForeignFormat][] = [
  ['a1b2c3d4|d4c3b2a1|a1b23c4d|4d3cb2a1|a1b2cd34|34cdb2a1', 'pcap'],
  ['0a0d0d0a(.{8}(1a2b3c4d|4d3c2b1a)|(..){0,3}00|$)', 'pcapng'],
  ['1f8b', 'gzip'],
  ['28b52ffd|5.2a4d18', 'zstd'],
  ['04224d18|02214c18', 'lz4'],
  ['fd377a585a00', packed('compressed with xz', 'xz -dc')],
  ['5d0000.{4}ffffffff', packed('compressed with lzma', 'xz -dc')],
  [`${hex('BZh')}3[1-9]`, packed('compressed with bzip2', 'bzip2 -dc')],
  [`${hex('LZIP')}01`, packed('compressed with lzip', 'lzip -dc')],
  ['894c5a4f', packed('compressed with lzop', 'lzop -dc')],
  ['1f9d', packed('compressed with compress', 'gzip -dc')],
  ['504b0304', packed('a zip archive or a workbook (save a workbook as CSV)', 'unzip -p')],
  ['377abcaf271c', packed('a 7z archive', '7z e -so')],
  [`${hex('Rar!')}1a07`, packed('a RAR archive', 'unrar p -inul')],
  [`.{514}${hex('ustar')}(00|202000)`, packed('a tar archive', 'tar -xOf')],
  [hex('snoop\0\0\0'), otherCapture('Sun snoop')],
  [hex('btsnoop\0'), otherCapture('Bluetooth snoop')],
  [`${hex('GMBU')}|${hex('RTSS')}`, otherCapture('Microsoft Network Monitor')],
  [hex('XCP\0'), otherCapture('NetXRay')],
  [hex('TRSNIFF data'), otherCapture('Sniffer')],
  [hex('\x7fver'), otherCapture('OmniPeek')],
  [hex('ObserverPktBuffer'), otherCapture('Observer')],
  [hex('iptrace '), otherCapture('AIX iptrace')],
  [hex('\x05VNF'), otherCapture('Visual Networks')],
  ['aaaaaaaa', otherCapture('InfoVista 5View')],
  [`0[17]10.{8}${hex('Trace Display')}`, otherCapture('Novell LANalyzer')],
  ['0000000100000000000701000000|5452006400000000', otherCapture('HP-UX nettl')],
  ['ac01001c|1c0001ac|ab01001c|1c0001ab', otherCapture('Ixia pcap')],
  // ERF has no magic number: a stamp, a record type that carries packets, flags and a short length.
  ['.{16}[08][12][0-4].[0-2].{3}0000', otherCapture('Endace ERF')],
];

function bySignature(head: Uint8Array): ReadableFormat | ForeignFormat | undefined {
  const digits = digitsOf(head.subarray(0, 272));
  return SIGNATURES.find(([pattern]) => new RegExp(`^(?:${pattern})`).test(digits))?.[1];
}

export function identify(head: Uint8Array): ReadableFormat | ForeignFormat | undefined {
  const format = bySignature(head);
  return format === 'zstd' && bySignature(afterSkippable(head)) === 'lz4' ? 'lz4' : format;
}

/** Names a foreign format, and the command that converts the file at `path`. */
export function conversionAdvice(format: ForeignFormat, path: string): string {
  const word = path === '-' ? 'FILE' : path.replace(/^-/, './-');
  const quoted = /^[\w./+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
  return `this is ${format.what}; convert it first: ${format.command(quoted)}`;
}
