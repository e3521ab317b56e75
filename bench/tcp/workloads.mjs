// What the comparison of reacting TCP with Linux sends, and over which links.

/** A transfer is `count` writes of `bytes`, `period` seconds apart. Each goes to a port of its own, from 5201 on. */
const transfer = (start, bytes, count = 1, period = 0) => ({ start, bytes, count, period });
const link = (scheduler, rate, buffer, more) => ({ scheduler, rate, buffer, ...more });

export const WORKLOADS = [
  {
    name: 'three-uploads',
    rttMs: 10,
    transfers: [transfer(0, 4e6), transfer(0.3, 2.5e6), transfer(0.8, 1e6)],
    links: [link('droptail', '20mbit', '100p'), link('fq_codel', '20mbit', '1000p'), link('tbs', '16mbit', '60p')],
  },
  {
    name: 'long-path',
    rttMs: 80,
    transfers: [transfer(0, 3e6), transfer(0.5, 1.5e6)],
    links: [
      link('droptail', '12mbit', '60p'),
      link('wfq', '10mbit', '1000p', { codel: true }),
      link('droptail', '30mbit', '100p'),
    ],
  },
  {
    name: 'chunks',
    rttMs: 30,
    transfers: [transfer(0, 150e3, 6, 0.5), transfer(0.3, 1.2e6)],
    links: [link('droptail', '4mbit', '30p'), link('wfq', '5mbit', '40p'), link('cus', '12mbit', '40p')],
  },
  {
    name: 'downloads',
    rttMs: 40,
    isDownload: true,
    transfers: [transfer(0, 2.5e6), transfer(0.4, 1.5e6)],
    links: [link('droptail', '10mbit', '80p'), link('fq_codel', '8mbit', '1000p')],
  },
  {
    name: 'ecn',
    rttMs: 20,
    ecn: true,
    transfers: [transfer(0, 3e6), transfer(0.5, 1.5e6)],
    links: [link('wfq', '10mbit', '1000p', { codel: true, ecn: true }), link('fq_codel', '15mbit', '1000p')],
  },
  {
    name: 'reno',
    rttMs: 20,
    cc: 'reno',
    transfers: [transfer(0, 2e6), transfer(0.5, 1.2e6)],
    links: [link('droptail', '8mbit', '40p')],
  },
];

export const portOf = (index) => 5201 + index;
export const captureOf = ({ name }) => `bench/tcp/linux/${name}.pcap.gz`;
export const measuredOf = ({ name }) => `bench/tcp/linux/${name}.json`;

/** The links and flows that Linux and the model both get. The way back is a tenth of a download's link, or else fast. */
export function scenarioOf({ isDownload, transfers }, { scheduler, ...slow }) {
  const back = { rate: isDownload ? `${Number.parseFloat(slow.rate) / 10}mbit` : '1gbit', buffer: '1000p' };
  return {
    up: isDownload ? back : slow,
    down: isDownload ? slow : back,
    schedulers: [scheduler],
    flows: [
      { name: 'ping', match: { proto: 'icmp' } },
      ...transfers.map((_, index) => ({ name: `port${portOf(index)}`, match: { port: portOf(index) } })),
      // The lab reserves a share for stray packets, so the replay must too.
      { name: 'rest', match: {} },
    ],
  };
}

export const loadedRunOf = ({ isDownload }, { runs }) =>
  runs.find(({ direction }) => direction === (isDownload ? 'down' : 'up'));
