import { expect, test, vi } from 'vitest';
import { EnvironmentError } from '../../src/common/errors.js';
import { capacityOf } from '../../src/engine/link/capacity.js';
import { checkMemory } from '../../src/node/memory.js';
import { Study } from '../../src/run/study.js';
import { documentOf, override } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';
import { importTc } from '../../src/scenario/tc/import.js';

test('flows that cannot fit in memory are refused, with the cure for the limit that they meet', async () => {
  const flows = [{ name: 'f', copies: 20_000, packets: [{ at: 0, bytes: 100 }] }];
  const study = new Study(parseScenario(documentOf({ link: { rate: '1gbit' }, flows })));
  const within = (heapBytes, totalBytes) => checkMemory(study, async () => ({ heapBytes, totalBytes }));
  await expect(within(100e6, Infinity)).rejects.toThrow(
    /^scenario: flows: 20,000 flows under 3 schedulers need about 110 MB .*--max-old-space-size=105, or give one --scheduler/,
  );
  await expect(within(4e9, 30e6)).rejects.toThrow(/may take 30 MB more; raise "ulimit -v" .* or make fewer flows/);
  await expect(within(4e9, 30e6)).rejects.toThrow(EnvironmentError);
  await expect(within(120e6, 140e6)).resolves.toBeUndefined();
  await expect(checkMemory(study)).resolves.toBeUndefined();
  const senders = override(study.scenario.document, ['flows', 0, 'tcp'], { size: 1000 }, '');
  const refusal = checkMemory(new Study(parseScenario(senders)), async () => ({ heapBytes: 120e6, totalBytes: 4e9 }));
  await expect(refusal).rejects.toThrow(/need about 220 MB/);
});

test('a patched document does not parse its trace again, and each rate has its own shortfall', () => {
  const read = vi.fn(() => '1 0\n2 16\n');
  const document = { ...documentOf({ link: { trace: 'link.trace' } }), read };
  const profile = parseScenario(document).link.traced;
  expect(parseScenario(override(document, ['seed'], 2, '--seed')).link.traced).toBe(profile);
  expect(read).toHaveBeenCalledOnce();
  expect([8e6, 9e6, 8e6].map((rate) => capacityOf({ profile, rate }).shortfallNs())).toEqual([1e9, Infinity, 1e9]);
});

test('tc filters that nearly all overlap are refused before their rules are written', () => {
  const ids = Array.from({ length: 1500 }, (_, index) => index + 1);
  const filter = (end, prio) => (id) =>
    `filter add dev eth0 parent 1: protocol ip prio ${prio} u32 match ip ${end} 10.0.${id >> 8}.${id & 255} flowid 1:${id}`;
  const text = [
    'qdisc add dev eth0 root handle 1: htb',
    ...ids.map((id) => `class add dev eth0 parent 1: classid 1:${id} htb rate 1mbit`),
    ...ids.map(filter('src', 1)),
    ...ids.map(filter('dst', 2)),
  ].join('\n');
  expect(() => importTc([{ file: 'big.tc', text }], {}, () => {})).toThrow(
    /^big\.tc:1: these filters overlap in over 1,000,000 pairs.*put the filters of each class together/,
  );
});
