import { expect, test } from 'vitest';
import { csvText, formatTime, fromCsvText, printable } from '../../src/common/format.js';
import { parseBuffer, parseBytes, parseRate, parseTime } from '../../src/common/units.js';

test.for([
  '10mbit',
  '10Mbit/s',
  '10Mbps',
  '10M',
  '10 MBIT',
  '1.25MB/s',
  '1,25 MB/s',
  '10Mb/s',
  '1e7bit',
  '0.01gbit',
  '1250kBps',
])('%s is 10 Mbit/s, with no warning', (text) => expect(parseRate(text, expect.unreachable)).toBe(1e7));

const TC_PREFIXES = Object.entries({
  '': 1,
  k: 1e3,
  m: 1e6,
  g: 1e9,
  t: 1e12,
  ki: 2 ** 10,
  mi: 2 ** 20,
  gi: 2 ** 30,
  ti: 2 ** 40,
});

test.for(TC_PREFIXES)('%sbps is bits, with a warning about tc whose advice keeps the prefix', ([prefix, factor]) => {
  const warnings = [];
  expect(parseRate(`10${prefix}bps`, (message) => warnings.push(message))).toBe(10 * factor);
  expect(warnings).toEqual([expect.stringContaining(`tc reads ${prefix}bps as bytes`)]);
  const advised = /write (\S+) for bits or (\S+) for bytes/.exec(warnings[0]).slice(1);
  expect(advised.map((unit) => parseRate(`10${unit}`, expect.unreachable))).toEqual([10 * factor, 80 * factor]);
  expect(parseRate(`10${prefix}Bps`, expect.unreachable)).toBe(80 * factor);
});

test.for(['10Mibps', '10KIbps', '10mbPs'])('%s draws the warning too', (text) => {
  const warnings = [];
  parseRate(text, (message) => warnings.push(message));
  expect(warnings).toEqual([expect.stringMatching(/tc reads .* as bytes/)]);
});

test.for([
  ['10', /no unit/],
  ['0mbit', /above zero/],
  ['-1mbit', /negative/],
  ['10ms', /unknown unit "ms"/],
  ['10MB', /unknown unit/],
  ['10MBPS', /bits or bytes/],
  ['10MIBPS', /write MIbit for bits or MiB\/s for bytes/],
  ['2,500kbit', /ambiguous; write 2500kbit or 2.500kbit/],
  ['fast', /not a rate/],
])('the rate %s is refused', ([text, message]) => expect(() => parseRate(text)).toThrow(message));

test('times are exact in decimal', () => {
  expect(['0', '0.1ms', '2.3 MS', '1,1us', '7ns', '4.35s', '2min'].map(parseTime)).toEqual([
    0, 1e5, 23e5, 1100, 7, 435e7, 12e10,
  ]);
  expect(() => parseTime('5')).toThrow(/no unit/);
});

test.for(Object.entries({ '': 2e9, m: 2e6, u: 2e3, n: 2 }))("tc's spellings of %ss are times", ([prefix, ns]) => {
  expect(['s', 'sec', 'secs', 'SECS'].map((unit) => parseTime(`2${prefix}${unit}`))).toEqual(Array(4).fill(ns));
});

test('sizes in bits count in 1024s, as in tc, and sizes in bytes in thousands', () => {
  const sizes = {
    '1.5kbit': 192,
    '1Mbit': 2 ** 17,
    '1gbit': 2 ** 27,
    '2b': 2,
    '2k': 2e3,
    '2kb': 2e3,
    '2mb': 2e6,
    '2g': 2e9,
  };
  for (const [text, bytes] of Object.entries(sizes)) expect(parseBytes(text), text).toBe(bytes);
  expect(parseBuffer('32kbit')).toEqual({ bytes: 4096 });
});

test('buffers are in packets or bytes', () => {
  expect(['8', '8p', '8 packets', '1.5kB', '1KiB', 'unlimited'].map(parseBuffer)).toEqual([
    ...Array(3).fill({ packets: 8 }),
    { bytes: 1500 },
    { bytes: 1024 },
    {},
  ]);
  expect(() => parseBuffer('0')).toThrow(/holds nothing/);
});

test('times are printed in the unit that suits them', () => {
  expect([0, 999, 999_700, 2.5e6, 4e12, 1e17].map(formatTime)).toEqual([
    '0',
    '999 ns',
    '1 ms',
    '2.5 ms',
    '66.7 min',
    '3.17 years',
  ]);
});

test("users' text stays text", () => {
  expect(['plain', '=1+1', 'a,"b"', '@x;y'].map(csvText)).toEqual(['plain', "'=1+1", '"a,""b"""', `"'@x;y"`]);
  for (const text of ['=1', "'=1", "'quoted"]) expect(fromCsvText(csvText(text))).toBe(text);
  expect(printable('a\x1b[2J\nb')).toBe('a\\u001b[2J\\u000ab');
});
