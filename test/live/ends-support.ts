import { join } from 'node:path';
import { ROOT } from '../support/cli.js';
import { needs, needsTools } from '../support/needs.js';
import { needsPackage, start } from './support.js';

const UNLOADABLE = new URL('unloadable.mjs', import.meta.url);
const MARKING_PEER = ['python3', join(ROOT, 'test/live/marking-peer.py')];

/** A prefix for a command in which these native packages do not load. */
export const without = (...names) => [
  'env',
  `NODE_OPTIONS=${names.map((name) => `--import=${UNLOADABLE}?${name}`).join(' ')}`,
];

/** EF, no mark after a mark, ECT(1) alone, AF11 with ECT(0), and DSCP 63 with CE. */
export const CLASSES = [0xb8, 0, 0x01, 0x2a, 0xff];

export function needsMarks(context) {
  needs(context, process.platform === 'linux', 'Linux');
  needsPackage(context, 'koffi');
  needsTools(context, 'python3');
}

/** Answers a datagram for each of CLASSES, with every bit of its class flipped. Its result is the classes that came. */
export async function markedServer(address, port = 0, prefix = []) {
  const peer = start([...prefix, ...MARKING_PEER, 'answer', address, `${port}`, `${CLASSES.length}`]);
  const [, bound] = await peer.said(/listening on (\d+) now/);
  return { ...peer, end: `udp:${address}:${bound}` };
}

/** Sends a datagram of each of CLASSES. In the role `ask` it waits for each reply, and gives their classes. */
export const sendMarked = (role, address, port, prefix = []) =>
  start([...prefix, ...MARKING_PEER, role, address, `${port}`, ...CLASSES.map(String)]).result();
