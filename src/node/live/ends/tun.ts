// A TUN device, as in the kernel's Documentation/networking/tuntap.rst. The descriptor follows the device into any
// network namespace.
import { closeSync, constants as files, openSync } from 'node:fs';
import { constants } from 'node:os';
import { EnvironmentError } from '../../../common/errors.js';
import { type Packet, PacketStore } from '../packet.js';
import { End } from './end.js';
import type { Linux } from './linux.js';
import { SOCK_DGRAM } from './linux-sockets.js';
import { deviceDrops } from './proc.js';
import { AF_INET } from './socket-address.js';
import { OFFLOAD_HEADER_BYTES, TunFrames } from './tun-frames.js';
import { currentOffloads, NO_OFFLOADS, TCP_OFFLOADS } from './tun-offloads.js';

const TUNSETIFF = 0x4004_54ca;
const TUNSETOFFLOAD = 0x4004_54d0;
const TUNGETIFF = 0x8004_54d2;
const TUNGETVNETHDRSZ = 0x8004_54d7;
const TUNSETVNETHDRSZ = 0x4004_54d8;
const TUNGETDEVNETNS = 0x54e3;
const SIOCSIFTXQLEN = 0x8943;
const SIOCETHTOOL = 0x8946;
const IFF_TUN = 0x0001;
const IFF_PERSIST = 0x0800;
const IFF_NO_PI = 0x1000;
const IFF_VNET_HDR = 0x4000;

/** struct ifreq is a name and then a union, of which we use the flags, the queue length and a pointer. */
const NAME_BYTES = 16;
const REQUEST_BYTES = 40;
/** The default of 500 overflows when TCP sends a window in one burst. */
const QUEUE_PACKETS = 4096;
/** Reading stops after this many packets or segments, so that what is due and the other direction get their turn. */
const READ_PACKETS = 32;
const READ_SEGMENTS = 256;
/** Neither the device's MTU nor its offloads allow more. */
const MOST_BYTES = 65_535;

const NEEDS_PRIVILEGE = 'that needs the capability CAP_NET_ADMIN; run as root, or use udp: ends or "fairlink lab"';
const OPEN_FAULTS: Record<string, string> = {
  EPERM: NEEDS_PRIVILEGE,
  EACCES: `/dev/net/tun is closed to this user; ${NEEDS_PRIVILEGE}`,
  ENOENT: 'there is no /dev/net/tun; load the module with "modprobe tun", or pass the device to the container',
  EBUSY: 'another program has the device open; stop it, or choose another name',
  EINVAL: 'a device of another kind has that name; choose another name',
};
const WRITE_FAULTS: Record<string, string> = { EIO: 'the device is down', EINVAL: 'they are not IP packets' };

function request(name: string, value: number | bigint): Buffer {
  const ifreq = Buffer.alloc(REQUEST_BYTES);
  ifreq.write(name);
  ifreq.writeBigUInt64LE(BigInt(value), NAME_BYTES);
  return ifreq;
}

export class Tun extends End {
  readonly descriptor: number;
  /** Set when a poll has just found nothing to read, to spare the next `read` a system call. */
  quiet = false;
  private readonly frames: TunFrames;
  private readonly store = new PacketStore();
  private readonly earlierDrops: number;
  /** The settings of a device that outlasts us, as they were found. */
  private readonly found: { offloads: number; headerBytes: number } | undefined;

  /** Creates the device, or attaches to it if it exists. One that is created goes when it is closed. */
  constructor(
    readonly linux: Linux,
    device: string,
    { reads, writes } = NO_OFFLOADS,
  ) {
    super(`tun:${device}`);
    const fault = (code = ''): Error => new EnvironmentError(`cannot open ${this.name}: ${OPEN_FAULTS[code] ?? code}`);
    try {
      this.descriptor = openSync('/dev/net/tun', files.O_RDWR | files.O_NONBLOCK);
    } catch (error) {
      throw fault((error as NodeJS.ErrnoException).code);
    }
    const hasHeader = reads || writes;
    if (
      linux.ioctl(this.descriptor, TUNSETIFF, request(device, IFF_TUN | IFF_NO_PI | (hasHeader ? IFF_VNET_HDR : 0))) < 0
    ) {
      const error = fault(linux.error());
      this.close();
      throw error;
    }
    const { name, persistent } = this.describe();
    if (persistent) this.found = this.settings(name);
    else this.configure(SIOCSIFTXQLEN, name, QUEUE_PACKETS);
    this.set(reads ? TCP_OFFLOADS : 0, OFFLOAD_HEADER_BYTES);
    this.frames = new TunFrames(linux, this.descriptor, hasHeader);
    this.name = `tun:${name}`;
    this.earlierDrops = deviceDrops(name) ?? 0;
  }

  override read(): void {
    const { quiet } = this;
    this.quiet = this.isBehind = false;
    if (quiet) return;
    for (let count = 0, segments = 0; count < READ_PACKETS && segments < READ_SEGMENTS; count++) {
      const packet = this.store.lend(MOST_BYTES);
      if (!this.frames.read(packet)) {
        const errno = this.linux.errno();
        if (errno !== constants.errno.EAGAIN && errno !== constants.errno.EINTR) this.fault = 'the device was deleted';
        this.store.takeBack(packet);
        return;
      }
      segments += packet.segments;
      packet.holders++;
      this.receive(packet);
      packet.release();
    }
    this.isBehind = true;
  }

  override send(packet: Packet): void {
    if (this.frames.write(packet)) return;
    const code = this.linux.error();
    this.failToSend(WRITE_FAULTS[code] ?? code, packet.segments);
  }

  override kernelDrops(): number | null {
    const { linux } = this;
    const count = (): number | null => deviceDrops(this.describe().name);
    const network = linux.ioctl(this.descriptor, TUNGETDEVNETNS, null);
    let drops: number | null;
    try {
      drops = linux.inNetwork(network, count);
    } catch {
      // Without the privilege to follow it, the device can be found only if it has not moved.
      drops = count();
    }
    if (network >= 0) closeSync(network);
    return drops === null ? null : drops - this.earlierDrops;
  }

  override close(): void {
    if (this.found) this.set(this.found.offloads, this.found.headerBytes);
    closeSync(this.descriptor);
  }

  private settings(name: string): { offloads: number; headerBytes: number } {
    const size = Buffer.alloc(4);
    this.linux.ioctl(this.descriptor, TUNGETVNETHDRSZ, size);
    const offloads = currentOffloads(this.linux, (command) => this.configure(SIOCETHTOOL, name, command));
    return { offloads, headerBytes: size.readInt32LE() };
  }

  /** A kernel that refuses the offloads goes on giving single packets, which is only slower. */
  private set(offloads: number, headerBytes: number): void {
    this.linux.ioctl(this.descriptor, TUNSETVNETHDRSZ, Buffer.from(Int32Array.of(headerBytes).buffer));
    this.linux.ioctl(this.descriptor, TUNSETOFFLOAD, offloads);
  }

  private describe(): { name: string; persistent: boolean } {
    const ifreq = request('', 0);
    this.linux.ioctl(this.descriptor, TUNGETIFF, ifreq);
    const persistent = (ifreq.readUInt16LE(NAME_BYTES) & IFF_PERSIST) !== 0;
    return { name: ifreq.toString('latin1', 0, ifreq.indexOf(0)), persistent };
  }

  private configure(command: number, name: string, value: number | bigint): void {
    const socket = this.linux.socket(AF_INET, SOCK_DGRAM, 0);
    if (socket < 0) return;
    this.linux.ioctl(socket, command, request(name, value));
    closeSync(socket);
  }
}
