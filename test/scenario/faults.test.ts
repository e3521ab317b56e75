import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError, run } from '../../src/index.js';
import { fairlink, ROOT, scratch } from '../support/cli.js';

const LINK = 'link: { rate: 8mbit }\n';
const PACKETS = 'packets: [{ at: 0ms, bytes: 100 }]';
const flows = (...lines) => `${LINK}flows:\n${lines.map((line) => `  - { ${line} }\n`).join('')}`;
const one = flows(`name: a, ${PACKETS}`);
const bomb = [...'abcdefghi'].map(
  (key, index) => `${key}: &${key} [${Array(9).fill(index ? `*${'abcdefghi'[index - 1]}` : 'x')}]`,
);

test.for([
  [
    'a misspelt key',
    flows(`name: a, wieght: 2, ${PACKETS}`),
    /s\.yaml:3:16: flows\[0\]\.wieght: unknown key "wieght"; did you mean "weight"\?/,
  ],
  ['a key in capitals', one.replace('link', 'Link'), /:1:1: .*did you mean "link"/],
  ['a misspelt key in a size', flows('name: a, packets: [{ at: 0, bytes: { mni: 1, max: 2 } }]'), /did you mean "min"/],
  ['a comment as in JavaScript', '// mine\n{ "link": {} }', /:1:1: .*no such comments/],
  ['a no-break space', `duration:\u00a01s\n${one}`, /:1:1: .*no-break space/],
  ['a rate with no unit', one.replace('8mbit', '8'), /:1:9: link\.rate: "8" has no unit; write it like 10mbit/],
  ['a time in the wrong unit', one.replace('0ms', '5mbit'), /packets\[0\]\.at: .*unknown unit "mbit"/],
  ['a missing size', flows('name: a, packets: [{ at: 0 }]'), /packets\[0\]\.bytes: this is missing/],
  ['a size of zero', one.replace('100', '0'), /bytes: "0" will not do; write a size from 1/],
  ['a decimal comma inside braces', one.replace('0ms', '0,5ms'), /write a decimal point/],
  ['a port out of range', flows('name: a, match: { dport: [22, 70000] }'), /match\.dport\[1\]: .*65535/],
  [
    'an unknown scheduler',
    `${one}schedulers: [tbs, wqf]`,
    /:4:19: schedulers\[1\]: unknown scheduler "wqf"; did you mean "wfq"/,
  ],
  ['a later format', `${one}version: 2`, /upgrade fairlink/],
  ['a key given twice', `${LINK}${one}`, /:2:1: .*unique/],
  ['broken YAML', 'link: { rate: 8mbit\nflows: []', /s\.yaml:\d+:\d+: /],
  ['plain text', 'hello', /not a capture, a packet CSV or a scenario/],
  ['no traffic', LINK, /has no traffic/],
  ['no link rate', one.replace(LINK, ''), /the link has no rate/],
  ['no end', flows('name: a, constant: { rate: 1mbit, bytes: 99 }'), /"a" would never end/],
  ['a name used twice', flows(`name: a, ${PACKETS}`, 'name: a'), /:4:7: .*two flows are named "a"/],
  ['two reservations', flows(`name: a, weight: 1, share: 0.5, ${PACKETS}`), /both a weight and a share/],
  [
    'overbooking',
    flows(`name: a, share: 0.7, ${PACKETS}`, 'name: b, rate: 4mbit'),
    /120% .* lower that of "a" .*--overbook/,
  ],
  [
    'a flow left with no rate',
    flows(`name: a, share: 1, ${PACKETS}`, 'name: b'),
    /no rate for flow "b"; lower that of "a"/,
  ],
  [
    'an expectation of an unknown flow',
    `${one}expect: [{ flow: b, dropped: { max: 0 } }]`,
    /expect\[0\]\.flow: no flow is named "b"/,
  ],
  ['a share expected of no flow', `${one}expect: [{ share: { min: 0.5 } }]`, /a measure of one flow/],
  [
    'too many packets',
    `${flows('name: a, constant: { rate: 1tbit, bytes: 64 }')}duration: 1h`,
    /the limit is 500,000,000/,
  ],
  ['too many refills', `${flows('name: a, backlogged: { bytes: 1 }')}duration: 100h`, /the limit is 500,000,000/],
  ['too many flows', flows(`name: a, copies: 999999, ${PACKETS}`, 'name: b, copies: 9'), /over 1,000,000 flows/],
  ['an alias bomb', bomb.join('\n'), /aliases expand/],
  ['a huge file', `#${'x'.repeat(9e6)}`, /too large/],
])('%s is refused with its place and cure', async ([, text, message]) => {
  const error = await run(scratch({ 's.yaml': text })('s.yaml')).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test.for([
  [['run', 'nowhere.pcap'], /cannot read nowhere\.pcap: no such file/],
  [['run', 'scenarios'], /it is a folder/],
  [['inspect', 'package.json'], /package\.json/],
  [['run', 'pcaps/mixed.pcap', '--rate', '10'], /--rate: "10" has no unit/],
  [['run', 'pcaps/mixed.pcap', '--scheduler', 'tbs,nope'], /--scheduler: unknown scheduler "nope"; choose from fifo/],
  [['run', 'pcaps/mixed.pcap', '--flow-by', 'scr'], /--flow-by: .*did you mean "src"/],
  [['run', 'pcaps/mixed.pcap', '--packets', 'nowhere/p.csv'], /its folder does not exist/],
  [['run', 'pcaps/mixed.pcap', '--rat', '1mbit'], /Did you mean .*--rate/],
  [['run', 'scenarios/servers/sporadic.yaml', '--scheduler', 'rm', '--server', 'cbs'], /cbs server, which rm cannot/],
  [['run', 'scenarios/servers/sporadic.yaml', '--server', 'polling+hard'], /only for cbs/],
  [['run'], /missing required argument/],
])('fairlink %j exits 2 with no stack trace', ([args, message]) => {
  const { status, stdout, stderr } = fairlink(args);
  expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('a backlog past the limit is refused', () => {
  const path = scratch({ 's.yaml': one.replace('bytes: 100', 'bytes: 100, count: 9000000') })('s.yaml');
  expect(fairlink(['run', path])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/under tbs: .*8,388,608 packets wait .*--buffer/),
  });
});

const clean = readFileSync(join(ROOT, 'scenarios/late-joiner.yaml'), 'utf8');

test.for([
  ['a byte-order mark and CRLF', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(clean, 'utf16le').swap16()],
  [
    'capitals and a decimal comma',
    clean.replace('{ rate: 4mbit }', '\n  rate: 4,0 MBit/s').replace('40ms', '40 MS').replace('tbs,', 'TBS,'),
  ],
])('a scenario saved with %s gives the same result', async ([, saved]) => {
  const path = scratch({ 'clean.yaml': clean, 'saved.txt': saved });
  expect((await run(path('saved.txt'))).runs).toEqual((await run(path('clean.yaml'))).runs);
});
