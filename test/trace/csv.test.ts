import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { looksLikeTrace } from '../../src/node/files/sniff.js';
import { fairlink, fairlinkJson, scratch } from '../support/cli.js';
import { scan } from './scanned.js';

const CLEAN = 'time,flow,bytes\n0,café,1500\n0.25,b,64\n1.5,café,1200\n';
const ARRIVALS = [
  { ns: 0n, flow: 'café', bytes: 1500 },
  { ns: 250_000_000n, flow: 'b', bytes: 64 },
  { ns: 1_500_000_000n, flow: 'café', bytes: 1200 },
];
const utf16 = Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le');
const withTimes = (title, ...times) =>
  `${title},flow,bytes\n${times[0]},café,1500\n${times[1]},b,64\n${times[2]},café,1200`;

test.for(
  Object.entries({
    clean: CLEAN,
    'a byte-order mark and CRLF': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
    'an accent written two ways': CLEAN.replace('é', 'e\u0301'),
    'scientific times between semicolons': withTimes('time', '0', '2.500E-01', '1.500E+00').replaceAll(',', ';'),
    'a note with quotes, commas and lines': CLEAN.replace('bytes', 'bytes,note').replace('64', '64,"a, ""b"",\nc, d"'),
    'CR line ends': CLEAN.replaceAll('\n', '\r'),
    'UTF-16 and tabs': utf16,
    'big-endian UTF-16': Buffer.from(utf16).swap16(),
    gzip: gzipSync(CLEAN),
    'semicolons and decimal commas': CLEAN.replaceAll(',', ';').replaceAll('.', ','),
    'quoted decimal commas': withTimes('time', 0, '"0,25"', '"1,500"'),
    'a title, blank rows and a comment': `sep=,\n"Packets, by time",,\n,,\n\n${CLEAN.replace('\n0.25', '\n,,\n\n# note\n0.25')}\n,,\n`,
    'other case, order, spaces and columns':
      'No, Bytes , FLOW, Time\n1, 1500, café , 0\n2, 64, "b", .25\n3, 1200, café, 1.5\n',
    'a header as numpy writes it': `# ${withTimes('time', '0.0e+00', '2.5e-01', '1.5E+00')}`,
    'a repeated header': CLEAN.replace('\n1.5', '\ntime,flow,bytes\n1.5'),
    'thousands separators': 'time;flow;bytes\n0;café;1.500\n0,25;b;64,0\n1,5;café;1 200\n',
    'a unit in the header': withTimes('Time (ms)', 0, 250, '"1,500.0"'),
    'units in the values': withTimes('time_us', '0s', '250 MS', 1_500_000),
    'negative times': withTimes('time', -0.5, -0.25, 1),
    'dates with zones': withTimes(
      'time',
      '2024-05-01 12:00:00',
      '2024-05-01T14:00:00.25+02:00',
      '2024-05-01T12:00:01.5Z',
    ),
    'times of day past midnight': withTimes('time', '23:59:59', '23:59:59.25', '00:00:00.5'),
    'rows in any order': 'time,flow,bytes\n1.5,café,1200\n0.25,b,64\n0,café,1500\n',
  }),
)('%s', async ([, content]) => {
  expect(looksLikeTrace(scratch({ 'x.yaml': content })('x.yaml'))).toBe(true);
  const { trace, packets, flows, warnings } = await scan(content);
  expect(packets).toEqual(ARRIVALS);
  expect(Object.keys(flows)).toEqual(['café', 'b']);
  expect({ format: trace.format, warnings }).toEqual({ format: 'csv', warnings: '' });
});

test('a row of totals is no packet', async () => {
  const { packets, warnings } = await scan(`${CLEAN}1.75,Total,2764\n`);
  expect(packets).toEqual(ARRIVALS);
  expect(warnings).toContain('total');
});

test('epoch stamps keep every nanosecond', async () => {
  for (const content of [
    withTimes('time', '1700000000.999999999', '1700000001.000000001', '1800000000.000000002'),
    withTimes('time_ns', '1700000000999999999', '1700000001000000000.6', '1800000000000000002'),
  ]) {
    const { trace, packets } = await scan(content);
    expect(packets.map(({ ns }) => ns)).toEqual([0n, 2n, 99_999_999_000_000_003n]);
    expect(trace.start).toEqual({ seconds: 1_700_000_000, nanos: 999_999_999 });
  }
});

test.for([
  ['time,flow\n0,a\n', 'line 1: the header has no bytes column'],
  ['0.5,a,100\n', 'no header'],
  ['time,flow,bytes,Bytes\n0,a,1,2\n', 'two columns are titled'],
  ['title\n\ntime,flow,bytes\n0,"a\nb",1\n\nsoon,a,1\n', 'line 7: "soon" is not a time'],
  ['time,flow,bytes\n1,a\n', 'line 2: the row has no size'],
  ['time,flow,bytes\n#N/A,a,5\n', '"#N/A" is not a time'],
  ['time,flow,bytes\n1,,5\n', 'the flow is empty'],
  ['time,flow,bytes\n0,5,a,100\n', 'the row has 4 cells'],
  ['time,flow,bytes\n0,a,0\n', 'from 1 to 16,777,216 bytes'],
  ['time,flow,bytes\n0,a,1.5\n', 'not a whole number'],
  ['time,flow,bytes\n"1,500",a,1\n', 'ambiguous'],
  ['time_us;flow;bytes\n250.000;a;1\n', '"250.000" is ambiguous'],
  ['time_us,flow,bytes\n250.000,a,1\n1.000.000,a,1\n', '"250.000" is ambiguous'],
  ['time,flow,bytes\n0,"a,1\n1,"b",1\n2,a,1\n', 'line 2: a quotation mark is not closed'],
  ['time;flow;bytes\n0;a;64.000\n', 'ambiguous'],
  ['time;flow;bytes\n1.500;a;1\n0,5;a;1\n', 'another decimal mark'],
  ['time,flow,bytes\n1700000000000,a,1\n', 'like time_ms'],
  ['time (min),flow,bytes\n1,a,1\n', 'no time column'],
  ['time,flow,bytes\n0,a,1\n1,"a,1\n2,a,1\n', 'line 3: a quotation mark is not closed'],
  [Buffer.from(CLEAN, 'latin1'), 'line 2: the flow is not UTF-8'],
])('%j is refused: %s', async ([content, message]) => {
  expect(looksLikeTrace(scratch({ content })('content'))).toBe(true);
  await expect(scan(content)).rejects.toThrow(message);
});

test.for([
  '',
  '# Columns: time, flow, bytes\n# time,flow,bytes\nlink: { rate: 1mbit }\n',
  'flows:\n  - packets: [{ at: 0ms, bytes: 1000 }]\n  - match: { flow: [time, bytes, source] }\n',
  '{"flows":[{"name":"time","match":{"flow":["a","size","flow","b"]}}]}',
])('the scenario %j is no trace', (content) => {
  expect(looksLikeTrace(scratch({ 'x.csv': content })('x.csv'))).toBe(false);
});

test("a flow goes to the rule of its name, or that lists it, or else to 'other'", async () => {
  const content = 'time,flow,bytes\n0,voice,1\n0,ftp,2\n0,web,4\n0,dns,8\n';
  const rules = [{ proto: [6] }, { flow: ['ftp', 'web'] }];
  const { flows } = await scan(content, { rules, ruleNames: ['voice', 'bulk'], flowBy: undefined });
  expect(flows).toEqual({ voice: [1, 1], bulk: [2, 6], other: [1, 8] });
});

test('the output of --packets replays as the run that wrote it', () => {
  const path = scratch({ 'in.csv': `${CLEAN}0.25,"=SUM(1,2)",900\n0.25,b,64\n0.25,b,64\n` });
  const options = ['--rate', '10kbit', '--buffer', '2p'];
  expect(fairlink(['run', path('in.csv'), ...options, '--packets', path('out.csv')]).status).toBe(0);
  const [first, again] = ['in.csv', 'out.csv'].map((name) => fairlinkJson(['run', path(name), ...options]));
  expect(first.runs[0].flows.some(({ dropped }) => dropped > 0)).toBe(true);
  expect(again.runs).toEqual(first.runs);
});

test.for(['BULK', 'bulk.', 'ｂｕｌｋ'])('the flow "%s" beside "bulk" draws a warning', async (name) => {
  const { flows, warnings } = await scan(`time,flow,bytes\n0,bulk,100\n1,${name},200`);
  expect(flows).toEqual({ bulk: [1, 100], [name]: [1, 200] });
  expect(warnings).toContain(`"bulk" and "${name}" are taken for two flows`);
});

test('addresses come from the IPv4 or the IPv6 columns, and a source that is neither draws a warning', async () => {
  const rows =
    'time,ip.src,ip.dst,ipv6.src,ipv6.dst,frame.len\n0,192.0.2.1,192.0.2.2,,,1\n0,,,::1,::2,2\n0,alice,bob,,,4';
  const { flows, warnings } = await scan(rows, { flowBy: 'src' });
  expect(flows).toEqual({ '192.0.2.1': [1, 1], '::1': [1, 2], 'non-ip': [1, 4] });
  expect(warnings).toContain('"alice" is no IP address');
});

describe("Wireshark's export", () => {
  const content = readFileSync(new URL('../fixtures/wireshark.csv', import.meta.url));

  test('by source', async () => {
    const { flows, warnings } = await scan(content, { flowBy: 'src' });
    expect(flows).toEqual({ 'non-ip': [1, 42], '192.0.2.1': [4, 829], '2001:db8::1': [1, 234] });
    expect(warnings).toBe('');
  });

  test('by 5-tuple, as far as it shows ports', async () => {
    const { flows, warnings } = await scan(content);
    expect(flows).toEqual({
      'non-ip': [1, 42],
      'tcp 192.0.2.1:50000 > 192.0.2.2:443': [2, 148],
      'tcp 192.0.2.1 > 192.0.2.2': [1, 583],
      'udp [2001:db8::1]:4000 > [2001:db8::2]:5004': [1, 234],
      'icmp 192.0.2.1 > 192.0.2.2': [1, 98],
    });
    expect(warnings).toContain('no ports are shown in 1 row');
  });

  test('by rules', async () => {
    const { flows } = await scan(content, { rules: [{ proto: [6], dst: ['192.0.2.0/24'] }], flowBy: undefined });
    expect(flows).toEqual({ 'rule 1': [3, 731], other: [3, 374] });
  });

  test('not by a field that it lacks, nor with resolved names', async () => {
    await expect(scan(content, { flowBy: 'dscp' })).rejects.toThrow('no column has that title');
    await expect(scan(String(content).replaceAll('192.0.2.2', 'example.org'))).rejects.toThrow('name resolution');
  });
});
