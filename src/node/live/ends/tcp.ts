// The two halves of a TCP relay. Each connection ends here, and its bytes cross the link as made-up segments.

import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { Duplex } from 'node:stream';
import type { BufferSize } from '../../../common/units.js';
import { LinkType } from '../../../input/capture/link-types.js';
import { Protocol, Tcp, TcpFlag } from '../../../input/flows/protocols.js';
import { Packet, type Sender } from '../packet.js';
import { endName, resolveHost, socketError, sourceFor } from './addresses.js';
import { End } from './end.js';
import { addressBytes, type Header, writeChecksum, writeHeader } from './ip.js';
import type { SocketAddress } from './route.js';
import { reset, Segment, TcpStream } from './tcp-stream.js';

const MOST_PACKET_BYTES = 1500;
/** At most this many are offered in a row, so that the sockets get their turn. */
const OFFER_BATCH = 256;
const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true };

/** What a stream's packets are made from. */
interface Course {
  readonly stream: TcpStream;
  readonly header: Header;
  acknowledgement(): number | undefined;
}

abstract class TcpEnd extends End {
  private readonly packet = new Packet(Buffer.alloc(MOST_PACKET_BYTES), LinkType.Raw);
  private readonly sockets = new Set<Duplex>();
  /** The streams that may have something to offer, in the order of their turns. */
  private readonly ready = new Set<Course>();
  private turn: NodeJS.Immediate | undefined;

  constructor(name: string) {
    super(name);
    this.readsTrafficClass = false;
  }

  /** Has a stream's segments come in at this end. */
  carry(stream: TcpStream, acknowledgement: Course['acknowledgement']): void {
    const [source, destination] = [stream.from, stream.to].map(({ address }) => addressBytes(address));
    const course = { stream, header: { source, destination, protocol: Protocol.tcp }, acknowledgement };
    stream.onReady = () => {
      this.ready.add(course);
      this.readSoon();
    };
  }

  override read(): void {
    const { ready } = this;
    let offered = 0;
    // A stream that has had its turn joins the end of the set, and so comes up again.
    for (const course of ready) {
      const { stream } = course;
      const { isPausing } = stream;
      const segment = stream.next();
      if (!segment) {
        if (!isPausing) ready.delete(course);
      } else if (this.offer(course, segment)) {
        ready.delete(course);
        ready.add(course);
        if (++offered === OFFER_BATCH) break;
      } else {
        stream.putBack(segment);
      }
    }
    if (offered === OFFER_BATCH) this.readSoon();
  }

  /** Packets may just have left the link, which must not stand idle for want of the next. */
  override flush(): void {
    this.read();
  }

  override send({ sender }: Packet): void {
    if (!(sender instanceof Segment)) return;
    sender.stream.arrived(sender);
    sender.stream.onReady();
  }

  /** A connection whose bytes have not all got across is reset, so that nobody takes a part for the whole. */
  override close(): void {
    for (const socket of this.sockets) {
      if (socket.writableFinished && socket.readableEnded) socket.destroy();
      else reset(socket);
    }
  }

  protected keep<S extends Duplex>(socket: S): S {
    this.sockets.add(socket);
    return socket.on('close', () => this.sockets.delete(socket));
  }

  private readSoon(): void {
    this.turn ??= setImmediate(() => {
      this.turn = undefined;
      this.read();
    });
  }

  private offer(course: Course, segment: Segment): boolean {
    const { packet } = this;
    const { stream, header } = course;
    const acknowledgement = course.acknowledgement();
    const length = Tcp.LeastBytes + segment.payload.length;
    const start = writeHeader(packet, header, length);
    packet.view.setUint16(start, stream.from.port);
    packet.view.setUint16(start + 2, stream.to.port);
    packet.view.setUint32(start + 4, segment.sequence);
    packet.view.setUint32(start + 8, acknowledgement ?? 0);
    // The header's length in words, the flags, and the largest window.
    packet.view.setUint16(start + 12, 0x5000 | segment.flags | (acknowledgement === undefined ? 0 : TcpFlag.ack));
    packet.view.setUint16(start + 14, 0xffff);
    packet.view.setUint16(start + 18, 0);
    packet.data.set(segment.payload, start + Tcp.LeastBytes);
    writeChecksum(packet, start, start + length, header);
    packet.sender = segment;
    return this.receive(packet.holding(start + length), undefined, (fate) => {
      stream.left(segment, fate);
      this.ready.add(course);
    });
  }
}

/** Makes a connection for each client. With no `remote` it is `none`, which reads what it is sent and then hangs up. */
export class TcpConnector extends TcpEnd {
  static async open({ host, port }: SocketAddress): Promise<TcpConnector> {
    const address = await resolveHost(host);
    return new TcpConnector({ address, port }, await sourceFor(address, endName('tcp', address, port)));
  }

  constructor(
    readonly remote?: Sender,
    /** The address that it connects from. */
    readonly source = '',
  ) {
    super(remote ? endName('tcp', remote.address, remote.port) : 'none');
  }

  connect(): Duplex {
    const { remote } = this;
    if (!remote) return this.keep(nowhere());
    const socket = connect({ host: remote.address, port: remote.port, ...SOCKET_OPTIONS });
    const refused = ({ code, message }: NodeJS.ErrnoException): void =>
      this.failToSend(`${code === 'ECONNREFUSED' ? 'nothing listens there' : message}, so the client was reset`);
    return this.keep(socket.once('error', refused).once('connect', () => socket.off('error', refused)));
  }
}

function nowhere(): Duplex {
  return new Duplex({
    read() {},
    write: (_data, _encoding, done) => done(),
    final(done) {
      this.push(null);
      done();
    },
  });
}

/** Takes connections, and joins each to one of the connector's. */
export class TcpListener extends TcpEnd {
  readonly local: Sender;

  /** No connection puts more into a queue than the `least` that any is limited to. */
  static async open(
    { host, port }: SocketAddress,
    far: TcpConnector,
    least: Required<BufferSize>,
  ): Promise<TcpListener> {
    const address = await resolveHost(host);
    const server = createServer(SOCKET_OPTIONS);
    try {
      await once(server.listen({ host: address, port, ipv6Only: true }), 'listening');
    } catch (error) {
      throw socketError(error, endName('tcp', address, port));
    }
    return new TcpListener(server, far, least);
  }

  private constructor(
    private readonly server: Server,
    private readonly far: TcpConnector,
    private readonly least: Required<BufferSize>,
  ) {
    const { address, port } = server.address() as AddressInfo;
    super(endName('tcp', address, port));
    this.local = { address, port };
    server.on('connection', (client) => this.accept(client));
    server.on('error', ({ message }) => far.failToSend(`a client could not be accepted (${message})`));
  }

  override close(): void {
    this.server.close();
    super.close();
  }

  private accept(client: Socket): void {
    const { remoteAddress, remotePort = 0, localAddress } = client;
    if (!remoteAddress || !localAddress) return void client.destroy();
    const from = { address: remoteAddress, port: remotePort };
    const to = { address: localAddress, port: this.local.port };
    const packetBytes = Math.min(this.least.bytes, MOST_PACKET_BYTES);
    // With fewer than two, the link would stand idle between them.
    const mostWindow = Math.max(2, Math.min(this.least.packets, Math.floor(this.least.bytes / packetBytes)));
    const segmentBytes = Math.max(1, packetBytes - Tcp.LeastBytes - (localAddress.includes(':') ? 40 : 20));
    let isConnected = false;
    const down = new TcpStream(to, from, segmentBytes, mostWindow, () => {
      up.awaitsHandshake = false;
      up.onReady();
      return client;
    });
    const up: TcpStream = new TcpStream(from, to, segmentBytes, mostWindow, () => {
      const server = this.far.connect();
      isConnected = true;
      down.readFrom(server);
      return server;
    });
    up.awaitsHandshake = true;
    this.carry(up, () => (isConnected ? down.acknowledged : undefined));
    this.far.carry(down, () => up.acknowledged);
    up.readFrom(this.keep(client));
  }
}
