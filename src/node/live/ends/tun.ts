// A TUN device, as in the kernel's Documentation/networking/tuntap.rst. The descriptor follows the device into any
// network namespace.
import { closeSync, constants as files, openSync } from 'node:fs';
import { constants } from 'node:os';
import { EnvironmentError } from '../../../common/errors.js';
import { LinkType } from '../../../input/capture/link-types.js';
import { MOST_PACKET_BYTES, Packet } from '../packet.js';
import { End } from './end.js';
import type { Linux } from './linux.js';
import { SOCK_DGRAM } from './linux-sockets.js';
import { deviceDrops } from './proc.js';
import { AF_INET } from './socket-address.js';
import { OFFLOAD_HEADER_BYTES, TcpMerger } from './tcp-merger.js';

const TUNSETIFF = 0x4004_54ca;
const TUNGETIFF = 0x8004_54d2;
const TUNGETDEVNETNS = 0x54e3;
const SIOCSIFTXQLEN = 0x8943;
const IFF_TUN = 0x0001;
const IFF_PERSIST = 0x0800;
const IFF_NO_PI = 0x1000;
const IFF_VNET_HDR = 0x4000;

/** struct ifreq is a name and then a union, of which we use the flags and the queue length. */
const NAME_BYTES = 16;
const REQUEST_BYTES = 40;
/** The default of 500 overflows when TCP sends a window in one burst. */
const QUEUE_PACKETS = 4096;
/** At most this many are read in a row, so that the other direction gets its turn. */
const READ_BATCH = 32;
/** Above this rate, TCP segments that are due together are written together. */
const MERGE_ABOVE_RATE = 250e6;

const NEEDS_PRIVILEGE = 'that needs the capability CAP_NET_ADMIN; run as root, or use udp: ends or "fairlink lab"';
const OPEN_FAULTS: Record<string, string> = {
  EPERM: NEEDS_PRIVILEGE,
  EACCES: `/dev/net/tun is closed to this user; ${NEEDS_PRIVILEGE}`,
  ENOENT: 'there is no /dev/net/tun; load the module with "modprobe tun", or pass the device to the container',
  EBUSY: 'another program has the device open; stop it, or choose another name',
  EINVAL: 'a device of another kind has that name; choose another name',
};
const WRITE_FAULTS: Record<string, string> = { EIO: 'the device is down', EINVAL: 'they are not IP packets' };

function request(name: string, value: number): Buffer {
  const ifreq = Buffer.alloc(REQUEST_BYTES);
  ifreq.write(name);
  ifreq.writeInt32LE(value, NAME_BYTES);
  return ifreq;
}

export class Tun extends End {
  readonly descriptor: number;
  /** Set when a poll has just found nothing to read, to spare the next `read` a system call. */
  quiet = false;
  /** What is read: a packet, after an offload header if there is a merger. */
  private readonly frame = Buffer.alloc(OFFLOAD_HEADER_BYTES + MOST_PACKET_BYTES);
  private readonly packet: Packet;
  private readonly merger: TcpMerger | undefined;
  private readonly earlierDrops: number;

  /**
   * Creates the device, or attaches to it if it exists. One that is created goes when it is closed.
   * `rate` is that of the link that feeds it, if one does.
   */
  constructor(
    readonly linux: Linux,
    device: string,
    rate = 0,
  ) {
    super(`tun:${device}`);
    this.merger =
      rate > MERGE_ABOVE_RATE
        ? new TcpMerger((frame, length, packets) => this.write(frame, length, packets))
        : undefined;
    this.packet = new Packet(this.frame.subarray(this.merger ? OFFLOAD_HEADER_BYTES : 0), LinkType.Raw);
    const fault = (code = ''): Error => new EnvironmentError(`cannot open ${this.name}: ${OPEN_FAULTS[code] ?? code}`);
    try {
      this.descriptor = openSync('/dev/net/tun', files.O_RDWR | files.O_NONBLOCK);
    } catch (error) {
      throw fault((error as NodeJS.ErrnoException).code);
    }
    if (
      linux.ioctl(this.descriptor, TUNSETIFF, request(device, IFF_TUN | IFF_NO_PI | (this.merger ? IFF_VNET_HDR : 0))) <
      0
    ) {
      const error = fault(linux.error());
      this.close();
      throw error;
    }
    const { name, persistent } = this.describe();
    if (!persistent) this.lengthenQueue(name);
    this.name = `tun:${name}`;
    this.earlierDrops = deviceDrops(name) ?? 0;
  }

  override read(): void {
    const { linux, frame, packet, quiet } = this;
    this.quiet = false;
    for (let count = 0; count < READ_BATCH && !quiet; count++) {
      const length = linux.read(this.descriptor, frame, frame.length);
      if (length < 0) {
        const errno = linux.errno();
        if (errno !== constants.errno.EAGAIN && errno !== constants.errno.EINTR) this.fault = 'the device was deleted';
        return;
      }
      this.receive(packet.holding(this.merger ? length - OFFLOAD_HEADER_BYTES : length));
    }
  }

  override send(packet: Packet): void {
    if (this.merger) this.merger.add(packet);
    else this.write(packet.data, packet.length, 1);
  }

  override flush(): void {
    this.merger?.flush();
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
    closeSync(this.descriptor);
  }

  private write(frame: Buffer, length: number, packets: number): void {
    if (this.linux.write(this.descriptor, frame, length) >= 0) return;
    const code = this.linux.error();
    this.failToSend(WRITE_FAULTS[code] ?? code, packets);
  }

  private describe(): { name: string; persistent: boolean } {
    const ifreq = request('', 0);
    this.linux.ioctl(this.descriptor, TUNGETIFF, ifreq);
    const persistent = (ifreq.readUInt16LE(NAME_BYTES) & IFF_PERSIST) !== 0;
    return { name: ifreq.toString('latin1', 0, ifreq.indexOf(0)), persistent };
  }

  private lengthenQueue(name: string): void {
    const socket = this.linux.socket(AF_INET, SOCK_DGRAM, 0);
    if (socket < 0) return;
    this.linux.ioctl(socket, SIOCSIFTXQLEN, request(name, QUEUE_PACKETS));
    closeSync(socket);
  }
}
