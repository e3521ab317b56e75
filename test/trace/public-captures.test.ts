import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { scan } from './scanned.js';

const FOLDER = join(ROOT, '../shared/captures');
const needsCaptures = (context) => needs(context, existsSync(FOLDER), 'the public captures in ../shared/captures');

test('every public capture has the packets and wire bytes that tshark shows for each source', async (context) => {
  needsCaptures(context);
  const read = (name) => JSON.parse(readFileSync(join(FOLDER, name), 'utf8'));
  const expected = Object.entries({ ...read('expected.json'), ...read('expected-wire.json') });
  expect(expected.length).toBeGreaterThan(0);
  for (const [name, counts] of expected) {
    const content = readFileSync(join(FOLDER, name));
    const { trace, flows, packets } = await scan(content, { flowBy: 'src', interface: 'all' });
    expect({ packets: trace.packets, bytes: trace.bytes, bySource: flows }, name).toEqual(counts);
    expect(trace.files[0].sha256, name).toBe(createHash('sha256').update(content).digest('hex'));
    expect(
      packets.every(({ ns }, i) => ns >= (packets[i - 1]?.ns ?? 0n)),
      name,
    ).toBe(true);
  }
});

test.for([
  ['example2.pcap', 26, 142449751780691000n],
  ['raw_ip.pcap', 50, 341296272461728000n],
  ['null_loopback.pcap', 2, 52201664147767000n],
])('the gap of years in %s stays exact', async ([name, index, gap], context) => {
  needsCaptures(context);
  const { packets } = await scan(readFileSync(join(FOLDER, 'real', name)));
  expect(packets[index].ns - packets[index - 1].ns).toBe(gap);
});
