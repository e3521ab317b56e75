// Ways to join a client and a server by one link. Those that shape it weight the flows to ports 5201 and 5202 3:1.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { batch, on, run, start, startLive } from './processes.mjs';

export const PORTS = [5201, 5202];
const WEIGHTS = [3, 1];
/** HTB counts each packet's Ethernet header, so fairlink is told to count one too. */
export const ETHERNET_BYTES = 14;

const handOverDevices = () => batch(['ip'], ['link set client netns client', 'link set server netns server']);

/** `mbits` may be the settings of a link instead. */
async function fairlink(mbits) {
  const link = typeof mbits === 'number' ? { rate: `${mbits}mbit`, overhead: ETHERNET_BYTES } : mbits;
  const flows = PORTS.map((dport, flow) => ({ name: `${dport}`, weight: WEIGHTS[flow], match: { dport } }));
  writeFileSync('/run/link.json', JSON.stringify({ link, flows }));
  const live = await startLive(['/run/link.json', '--from', 'tun:client', '--to', 'tun:server', '--scheduler', 'wfq']);
  handOverDevices();
  return live;
}

/** It shapes nothing, and so shows how much the machine can carry between TUN devices. */
async function relay() {
  const bare = start([process.execPath, fileURLToPath(new URL('relay.mjs', import.meta.url))]);
  await bare.said('ready');
  handOverDevices();
  const stop = async () => {
    bare.child.kill();
    await once(bare.child, 'close');
  };
  return { ...bare, stop };
}

async function htb(mbits) {
  batch(['ip'], ['link add client netns client type veth peer name server netns server']);
  // Or it would shape super-packets of 64 kB, where fairlink shapes the packets of the wire.
  run(on('client', 'ethtool', '--offload', 'client', 'tso', 'off', 'gso', 'off'));
  // With tc's own burst of one packet HTB cannot reach 1 Gbit/s, so it gets a millisecond's worth.
  const burst = Math.max(1600, 125 * mbits);
  const limits = (part) => `rate ${part * mbits}mbit ceil ${mbits}mbit burst ${burst} cburst ${burst}`;
  const classes = WEIGHTS.flatMap((weight, flow) => [
    `class add dev client parent 1:1 classid 1:1${flow} htb ${limits(weight / 4)} quantum ${1514 * weight}`,
    `qdisc add dev client parent 1:1${flow} pfifo limit 1000`,
  ]);
  batch(on('client', 'tc'), [
    'qdisc add dev client root handle 1: htb default 11',
    `class add dev client parent 1: classid 1:1 htb ${limits(1)} quantum 1514`,
    ...classes,
    `filter add dev client parent 1: protocol ip u32 match ip dport ${PORTS[0]} 0xffff flowid 1:10`,
  ]);
  return { stop: async () => undefined };
}

const SHAPERS = { fairlink, htb, relay };

/** Runs `job` on a fresh link. Returns what it measured, and under fairlink that command's `run`. */
export async function across(name, mbits, job) {
  batch(['ip'], ['netns add client', 'netns add server']);
  const shaper = await SHAPERS[name](mbits);
  ['client', 'server'].forEach((host, index) => {
    // Without a link-local address the kernel sends nothing of its own, so a trace starts with the job's first packet.
    batch(on(host, 'ip'), [
      'link set lo up',
      `link set ${host} addrgenmode none`,
      `address add 10.0.0.${index + 1}/24 dev ${host}`,
      `link set ${host} up`,
    ]);
  });
  const measured = await job(shaper);
  const result = await shaper.stop();
  batch(['ip'], ['netns delete client', 'netns delete server']);
  return { ...measured, run: result?.runs[0] };
}
