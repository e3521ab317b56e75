import { InputError } from '../../../common/errors.js';
import type { BufferSize } from '../../../common/units.js';
import type { LivePlan } from '../plan.js';
import { End } from './end.js';
import { Linux } from './linux.js';
import { RawSender, RawWatcher } from './raw.js';
import type { From, Route } from './route.js';
import { TcpConnector, TcpListener } from './tcp.js';
import { Tun } from './tun.js';
import { type Offloads, offloadsOf } from './tun-offloads.js';
import { UdpForwarder, UdpListener } from './udp.js';

async function openTun(device: string, offloads?: Offloads): Promise<End> {
  return new Tun(await Linux.load(`tun:${device}`), device, offloads);
}

function leastBuffer({ links, reverse }: LivePlan): Required<BufferSize> {
  const limits = [...links, ...(reverse ? [reverse] : [])].flatMap(({ link, flows }) => [
    link.buffer,
    link.sharedBuffer,
    ...flows.map(({ buffer }) => buffer),
  ]);
  const least = (unit: keyof BufferSize): number =>
    limits.reduce((size, limit) => Math.min(size, limit?.[unit] ?? Infinity), Infinity);
  return { packets: least('packets'), bytes: least('bytes') };
}

export function openFrom(from: Exclude<From, { kind: 'capture' }>, to: End, plan: LivePlan): Promise<End> {
  // Other ends need single packets, which the kernel cuts faster than we could.
  if (from.kind === 'tun') return openTun(from.device, to instanceof Tun ? offloadsOf(plan).from : undefined);
  if (from.kind === 'raw') return RawWatcher.open(from.name, from.protocols);
  return to instanceof TcpConnector ? TcpListener.open(from, to, leastBuffer(plan)) : UdpListener.open(from);
}

export async function openTo({ from, to }: Route, plan: LivePlan): Promise<End> {
  if (to.kind === 'tcp') return TcpConnector.open(to);
  if (to.kind === 'udp') return UdpForwarder.open(to);
  if (to.kind === 'tun') return openTun(to.device, offloadsOf(plan).to);
  if (to.kind === 'raw') return RawSender.open(to.address);
  return from.kind === 'tcp' ? new TcpConnector() : new End('none');
}

/** Whether what this host sends from `source` to `address` comes in at a socket that is bound to `bound`. */
function reaches(source: string, address: string, bound: string): boolean {
  const anyAddress = address.includes(':') ? '::' : '0.0.0.0';
  const isLocal = address === source || address === anyAddress || address.startsWith('127.');
  return [address, address === anyAddress && source, isLocal && anyAddress].includes(bound);
}

/** A relay that forwards to itself would pass everything round for ever. A raw end keeps each packet's port. */
export function refuseLoop(from: End, to: End): void {
  if (!(from instanceof UdpListener || from instanceof TcpListener)) return;
  const { address, port } = from.local;
  const isRelay = to instanceof UdpForwarder || to instanceof TcpConnector;
  if (isRelay && to.remote?.port === port && reaches(to.source, to.remote.address, address)) {
    throw new InputError('--to: this is where --from listens; choose another port');
  }
  if (to instanceof RawSender && reaches(to.ownAddress, to.address, address)) {
    throw new InputError('--to: this is where --from listens; choose another address, or a udp: end');
  }
}
