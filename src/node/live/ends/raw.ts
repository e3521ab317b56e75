// The raw: ends.
import { isIP } from 'node:net';
import { LinkType } from '../../../input/capture/link-types.js';
import { MOST_PACKET_BYTES, Packet, type Sender } from '../packet.js';
import { sourceFor } from './addresses.js';
import { datagramOf } from './datagram.js';
import { End } from './end.js';
import { addressBytes, writeChecksum, writeHeader } from './ip.js';
import { LinuxSockets } from './linux-sockets.js';
import { socketDrops } from './proc.js';
import { loadRawSockets, openRaw, type RawSockets } from './raw-sockets.js';
import type { Socket } from './socket.js';

/** A socket of this protocol sends packets with the headers that they are given, and receives none. */
const IPPROTO_RAW = 255;
const UNKNOWN_IP6_ADDRESS = new Uint8Array(16);
const TOO_LARGE = "they are larger than the route's MTU";

/** Yields copies of the packets of some protocols that come to this host, over IPv4 and IPv6. */
export class RawWatcher extends End {
  override seesOutput = true;
  private readonly packet = new Packet(Buffer.alloc(MOST_PACKET_BYTES), LinkType.Raw);
  private readonly watched: { socket: Socket; table: string; protocol: number }[] = [];

  static async open(name: string, protocols: readonly number[]): Promise<RawWatcher> {
    const sockets = await loadRawSockets(name);
    // An IPv6 socket gives no header, and raw-socket cannot ask for its fields.
    const detailed = await LinuxSockets.ifAvailable();
    const watcher = new RawWatcher(name);
    for (const protocol of protocols) watcher.watch(sockets, 4, protocol);
    try {
      for (const protocol of protocols) watcher.watch(detailed ?? sockets, 6, protocol);
      watcher.readsTrafficClass = detailed !== undefined;
    } catch {
      // A host without IPv6 has no such packets to miss.
    }
    return watcher;
  }

  override kernelDrops(): number | null {
    const counts = this.watched.map(({ table, protocol }) => socketDrops(table, protocol));
    return counts.reduce((total, count) => (total === null || count === null ? null : total + count), 0);
  }

  override close(): void {
    for (const { socket } of this.watched) socket.close();
  }

  private watch(sockets: RawSockets, family: number, protocol: number): void {
    const { packet } = this;
    const socket = openRaw(sockets, family, protocol, this.name);
    this.watched.push({ socket, table: family === 6 ? 'raw6' : 'raw', protocol });
    socket.receive = (data, { address }, trafficClass, destination = UNKNOWN_IP6_ADDRESS) => {
      const header = family === 6 && { source: addressBytes(address), destination, protocol, trafficClass };
      const start = header ? writeHeader(packet, header, data.length) : 0;
      packet.data.set(data, start);
      this.receive(packet.holding(start + data.length));
    };
  }
}

/**
 * Sends every packet to one address. The source becomes this host too, or the receiver's replies would go to the
 * addresses that were in the packet.
 */
export class RawSender extends End {
  private readonly out = new Packet(Buffer.alloc(MOST_PACKET_BYTES), LinkType.Raw);

  private readonly source: Uint8Array;
  private readonly destination: Uint8Array;
  private readonly remote: Sender;

  static async open(address: string): Promise<RawSender> {
    const name = `raw:${address}`;
    const socket = openRaw(await loadRawSockets(name), isIP(address), IPPROTO_RAW, name);
    try {
      return new RawSender(socket, address, await sourceFor(address, name));
    } catch (error) {
      socket.close();
      throw error;
    }
  }

  private constructor(
    private readonly socket: Socket,
    readonly address: string,
    /** The address that it sends from. */
    readonly ownAddress: string,
  ) {
    super(`raw:${address}`);
    this.source = addressBytes(ownAddress);
    this.destination = addressBytes(address);
    this.remote = { address, port: 0 };
    socket.fail = ({ message }) => this.failToSend(/^message too long$/i.test(message) ? TOO_LARGE : message);
  }

  override send(packet: Packet): void {
    const { out, source, destination } = this;
    const datagram = datagramOf(packet);
    if (!datagram || datagram.payload.length > 65_535 - 20) {
      this.failToSend(datagram ? TOO_LARGE : 'they are not IP packets');
      return;
    }
    const { payload } = datagram;
    const header = { ...datagram, source, destination };
    const start = writeHeader(out, header, payload.length);
    out.data.set(payload, start);
    writeChecksum(out, start, start + payload.length, header, datagram);
    // The traffic class is in the header.
    this.socket.send(out.data.subarray(0, start + payload.length), 0, this.remote);
  }

  override hasSent(packet: Packet): boolean {
    const datagram = datagramOf(packet);
    if (!datagram) return false;
    const is = (a: Uint8Array, b: Uint8Array): boolean => Buffer.compare(a, b) === 0;
    const goes = (from: Uint8Array, to: Uint8Array): boolean =>
      is(datagram.source, from) && (is(datagram.destination, to) || is(datagram.destination, UNKNOWN_IP6_ADDRESS));
    // What the receiver answers, such as an echo reply or a reset, would be sent to it again without end.
    return goes(this.source, this.destination) || goes(this.destination, this.source);
  }

  override close(): void {
    this.socket.close();
  }
}
