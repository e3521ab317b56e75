import { InputError, type Warn } from '../../../common/errors.js';
import type { Scenario } from '../../../scenario/scenario.js';
import { End } from './end.js';
import { Linux } from './linux.js';
import { Player } from './player.js';
import { RawSender, RawWatcher } from './raw.js';
import type { From, To } from './route.js';
import { Tun } from './tun.js';
import { UdpForwarder, UdpListener } from './udp.js';

async function openTun(device: string, rate?: number): Promise<End> {
  return new Tun(await Linux.load(`tun:${device}`), device, rate);
}

export function openFrom(from: From, scenario: Scenario, warn: Warn): Promise<End> {
  if (from.kind === 'udp') return UdpListener.open(from);
  if (from.kind === 'tun') return openTun(from.device);
  if (from.kind === 'raw') return RawWatcher.open(from.name, from.protocols);
  return Player.open(from.path, scenario, warn);
}

export async function openTo(to: To, rate: number): Promise<End> {
  if (to.kind === 'udp') return UdpForwarder.open(to);
  if (to.kind === 'tun') return openTun(to.device, rate);
  if (to.kind === 'raw') return RawSender.open(to.address);
  return new End('none');
}

/** Whether what this host sends from `source` to `address` comes in at a socket that is bound to `bound`. */
function reaches(source: string, address: string, bound: string): boolean {
  const anyAddress = address.includes(':') ? '::' : '0.0.0.0';
  const isLocal = address === source || address === anyAddress || address.startsWith('127.');
  return [address, address === anyAddress && source, isLocal && anyAddress].includes(bound);
}

/** A relay that forwards to itself would pass each datagram round for ever. A raw end keeps each packet's port. */
export function refuseLoop(from: End, to: End): void {
  if (!(from instanceof UdpListener)) return;
  const { address, port } = from.local;
  if (to instanceof UdpForwarder && to.remote.port === port && reaches(to.source, to.remote.address, address)) {
    throw new InputError('--to: this is where --from listens; choose another port');
  }
  if (to instanceof RawSender && reaches(to.ownAddress, to.address, address)) {
    throw new InputError('--to: this is where --from listens; choose another address, or a udp: end');
  }
}
