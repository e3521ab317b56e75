import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { bytes, ethernet, ipv4, MACS, pcap, udp } from '../capture/packets.js';
import { scratch } from '../support/cli.js';
import { burst, runOne } from '../support/scenarios.js';

// A byte takes 1000 ns.
test.for([
  [{ overhead: -14 }, 1000, 986],
  [{ overhead: '-100' }, 60, 1],
  [{ overhead: -14, mpu: 64 }, 60, 64],
  [{ mpu: 64 }, 65, 65],
  [{ cells: 'atm' }, 48, 53],
  [{ cells: 'atm' }, 49, 106],
  [{ cells: 'ptm' }, 128, 130],
  [{ overhead: 'ethernet' }, 1500, 1538],
  [{ overhead: 'ethernet' }, 40, 84],
  [{ overhead: 'docsis', mpu: 100 }, 40, 100],
  [{ overhead: 'pppoe-llcsnap' }, 1492, 1696],
])('with %j, %d bytes hold the link as %d do, and count as they are', async ([link, size, onLink]) => {
  const { flows, guaranteeViolations } = await runOne('wfq', [{ name: 'a', packets: [burst(0, 2, size)] }], { link });
  expect(flows[0]).toMatchObject({
    bytes: 2 * size,
    sentBytes: 2 * size,
    delayNs: { min: 1000 * onLink, max: 2000 * onLink },
  });
  expect(guaranteeViolations).toBe(0);
});

const IP = ipv4({}, udp(1, 2, 1472));

test.for([
  ['Ethernet', 1, ethernet(IP)],
  ['a VLAN', 1, bytes(MACS, '8100 0007 0800', IP)],
  ['raw IP', 101, IP],
])('a preset counts from the IP packet in a capture of %s', async ([, linkType, data]) => {
  const capture = scratch({ 'in.pcap': pcap([{ data }], { linkType }) })('in.pcap');
  const { runs } = await run({ capture, link: { rate: '8mbit', overhead: 'ethernet' }, schedulers: 'fifo' });
  expect(runs[0].delayNs.max).toBe(1_538_000);
});

test('a buffer of bytes counts packets at their own size', async () => {
  const link = { overhead: 'conservative', buffer: '200B' };
  expect((await runOne('fifo', [{ name: 'a', packets: [burst(0, 9, 50)] }], { link })).dropped).toBe(5);
});

test('a misspelt preset is refused with the nearest', async () => {
  await expect(runOne('fifo', [], { link: { overhead: 'docis' } })).rejects.toThrow(/no preset.*docsis/);
});

test.for([{ buffer: '5p' }, { buffer: '6kB' }, { codel: true }, { sharedBuffer: '5p' }])(
  'under droptail with %j, how packets are grouped into flows changes nothing',
  async (link) => {
    const fates = async (settings) => {
      const scenario = { capture: 'pcaps/mixed.pcap', link: { rate: '4mbit', ...link }, schedulers: 'droptail' };
      const [{ dropped, delayNs, endNs }] = (await run({ ...scenario, ...settings })).runs;
      return { dropped, max: delayNs.max, mean: Math.round(delayNs.mean), endNs };
    };
    const asOne = await fates({ flows: [{ name: 'all', match: {} }] });
    expect(asOne.dropped).toBeGreaterThan(0);
    expect(await fates({ top: 'all' })).toEqual(asOne);
  },
);
