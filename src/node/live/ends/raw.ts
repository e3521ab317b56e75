// Raw IP sockets, as in raw(7), through the raw-socket package.
import { isIP } from 'node:net';
import { EnvironmentError } from '../../../common/errors.js';
import { LinkType } from '../../../input/capture/link-types.js';
import { MOST_PACKET_BYTES, Packet } from '../packet.js';
import { datagramOf } from './datagram.js';
import { End } from './end.js';
import { addressBytes, writeChecksum, writeHeader } from './ip.js';
import { loadOptional } from './optional.js';
import { socketDrops } from './proc.js';
import { sourceFor } from './udp-socket.js';

/** The part of the package that is used. Its own types leave out `wrap`. */
interface RawModule {
  createSocket(options: { protocol: number; addressFamily: number; bufferSize: number }): RawSocket;
  readonly AddressFamily: { IPv4: number; IPv6: number };
  readonly SocketLevel: { SOL_SOCKET: number };
  readonly SocketOption: { SO_RCVBUF: number };
}

interface RawSocket {
  /** Sends at once, where the socket's own `send` waits a turn of the event loop for each packet. */
  readonly wrap: { send(data: Buffer, offset: number, length: number, address: string, done: () => void): void };
  on(event: 'message', listener: (data: Buffer, source: string) => void): void;
  on(event: 'error', listener: (error: Error) => void): void;
  setOption(level: number, option: number, value: number): void;
  close(): void;
}

/** A socket of this protocol sends packets with the headers that they are given, and receives none. */
const IPPROTO_RAW = 255;
const RECEIVE_BUFFER_BYTES = 4 << 20;
const UNKNOWN_IP6_ADDRESS = new Uint8Array(16);

function openSocket(raw: RawModule, family: number, protocol: number, end: string): RawSocket {
  const addressFamily = family === 6 ? raw.AddressFamily.IPv6 : raw.AddressFamily.IPv4;
  try {
    return raw.createSocket({ protocol, addressFamily, bufferSize: 65_535 });
  } catch (error) {
    const { message } = error as Error;
    const cure = 'a raw socket needs the capability CAP_NET_RAW; run as root, or use udp: ends';
    throw new EnvironmentError(
      `cannot open ${end}: ${/not supported/i.test(message) ? message : `${message}: ${cure}`}`,
    );
  }
}

/** Yields copies of the packets of some protocols that come to this host, over IPv4 and IPv6. */
export class RawWatcher extends End {
  override seesOutput = true;
  private readonly packet = new Packet(Buffer.alloc(MOST_PACKET_BYTES), LinkType.Raw);
  private readonly watched: { socket: RawSocket; table: string; protocol: number }[] = [];

  static async open(name: string, protocols: readonly number[]): Promise<RawWatcher> {
    const raw = await loadOptional<RawModule>('raw-socket', name);
    const watcher = new RawWatcher(name);
    for (const protocol of protocols) watcher.watch(raw, 4, protocol);
    try {
      for (const protocol of protocols) watcher.watch(raw, 6, protocol);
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

  private watch(raw: RawModule, family: number, protocol: number): void {
    const { packet } = this;
    const socket = openSocket(raw, family, protocol, this.name);
    this.watched.push({ socket, table: family === 6 ? 'raw6' : 'raw', protocol });
    socket.setOption(raw.SocketLevel.SOL_SOCKET, raw.SocketOption.SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    // A read fails if the kernel finds a bad checksum only then. The socket goes on.
    socket.on('error', () => {});
    socket.on('message', (data, source) => {
      // An IPv6 socket gives no header, and of the addresses only the source.
      const header = family === 6 && { source: addressBytes(source), destination: UNKNOWN_IP6_ADDRESS, protocol };
      const start = header ? writeHeader(packet, header, data.length) : 0;
      packet.data.set(data, start);
      this.receive(packet.holding(start + data.length));
    });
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

  static async open(address: string): Promise<RawSender> {
    const name = `raw:${address}`;
    const socket = openSocket(await loadOptional<RawModule>('raw-socket', name), isIP(address), IPPROTO_RAW, name);
    try {
      return new RawSender(socket, address, await sourceFor(address, name));
    } catch (error) {
      socket.close();
      throw error;
    }
  }

  private constructor(
    private readonly socket: RawSocket,
    readonly address: string,
    /** The address that it sends from. */
    readonly ownAddress: string,
  ) {
    super(`raw:${address}`);
    this.source = addressBytes(ownAddress);
    this.destination = addressBytes(address);
    socket.on('error', () => {});
  }

  override send(packet: Packet): void {
    const { out, source, destination } = this;
    const datagram = datagramOf(packet);
    try {
      if (!datagram) throw new Error('they are not IP packets');
      const { payload } = datagram;
      if (payload.length > 65_535 - 20) throw new Error('message too long');
      const header = { ...datagram, source, destination };
      const start = writeHeader(out, header, payload.length);
      out.data.set(payload, start);
      writeChecksum(out, start, start + payload.length, header, datagram);
      this.socket.wrap.send(out.data, 0, start + payload.length, this.address, () => {});
    } catch (error) {
      this.failToSend((error as Error).message.replace(/^message too long$/i, "they are larger than the route's MTU"));
    }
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
