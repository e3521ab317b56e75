// The two halves of a UDP relay.
import type { Socket } from 'node:dgram';
import { LinkType } from '../../../input/capture/link-types.js';
import { Protocol } from '../../../input/flows/protocols.js';
import { MOST_PACKET_BYTES, Packet, type Sender } from '../packet.js';
import { datagramOf } from './datagram.js';
import { End } from './end.js';
import { addressBytes, UDP_HEADER_BYTES, writeChecksum, writeHeader } from './ip.js';
import { socketDrops } from './proc.js';
import type { UdpAddress } from './route.js';
import { resolveHost, socketError, socketFor, sourceFor, udpName } from './udp-socket.js';

/** Senders whose replies can find their way back at one time. Each takes a socket. */
const MOST_SENDERS = 4096;
/** Datagrams that may wait for a socket that is not ready for them. */
const MOST_WAITING = 1000;
const RECEIVE_BUFFER_BYTES = [8 << 20, 1 << 20];

const SEND_FAULTS: Record<string, string> = {
  ECONNREFUSED: 'nothing listens there',
  EMSGSIZE: 'they are too large for a datagram',
};

function widenReceiveBuffer(socket: Socket): void {
  for (const bytes of RECEIVE_BUFFER_BYTES) {
    try {
      socket.setRecvBufferSize(bytes);
      return;
    } catch {
      // Linux cuts the size down to its limit, and other systems refuse it.
    }
  }
}

abstract class UdpEnd extends End {
  private readonly packet = new Packet(Buffer.alloc(MOST_PACKET_BYTES), LinkType.Raw);
  private readonly parsed = new Map<string, Uint8Array>();

  /** Passes a datagram on with the IP and UDP headers that it had on the wire, so that it counts and sorts as one. */
  protected pass(payload: Buffer, from: Sender, to: Sender, sender: Sender): void {
    const { data } = this.packet;
    const length = UDP_HEADER_BYTES + payload.length;
    const header = {
      source: this.bytesOf(from.address),
      destination: this.bytesOf(to.address),
      protocol: Protocol.udp,
    };
    const start = writeHeader(this.packet, header, length);
    data.writeUInt16BE(from.port, start);
    data.writeUInt16BE(to.port, start + 2);
    data.writeUInt16BE(length, start + 4);
    data.set(payload, start + UDP_HEADER_BYTES);
    writeChecksum(this.packet, start, start + length, header);
    this.packet.sender = sender;
    this.receive(this.packet.holding(start + length));
  }

  /** Of a UDP packet its payload, of another IP packet what follows the IP header, and of the rest the whole frame. */
  protected contentOf(packet: Packet): Buffer {
    const { protocol, fragment, payload = packet.data.subarray(0, packet.length) } = datagramOf(packet) ?? {};
    // A copy, since a socket that is not ready keeps what it is given.
    return Buffer.from(payload.subarray(protocol === Protocol.udp && !fragment?.offset ? UDP_HEADER_BYTES : 0));
  }

  protected isReady(socket: Socket): boolean {
    if (socket.getSendQueueCount() < MOST_WAITING) return true;
    this.failToSend('the network took them more slowly than the link rate');
    return false;
  }

  protected readonly onError = (error: NodeJS.ErrnoException | null): void => {
    if (error) this.failToSend(SEND_FAULTS[error.code ?? ''] ?? error.message);
  };

  private bytesOf(address: string): Uint8Array {
    if (this.parsed.size > MOST_SENDERS) this.parsed.clear();
    const bytes = this.parsed.get(address) ?? addressBytes(address);
    this.parsed.set(address, bytes);
    return bytes;
  }
}

/** Takes datagrams from any sender, and returns replies to them. */
export class UdpListener extends UdpEnd {
  static async open({ host, port }: UdpAddress): Promise<UdpListener> {
    const address = await resolveHost(host);
    const socket = socketFor(address);
    try {
      await new Promise<void>((resolve, reject) => socket.once('error', reject).bind(port, address, resolve));
    } catch (error) {
      socket.close();
      throw socketError(error, udpName(address, port));
    }
    return new UdpListener(socket, socket.address());
  }

  private constructor(
    private readonly socket: Socket,
    readonly local: Sender,
  ) {
    super(udpName(local.address, local.port));
    widenReceiveBuffer(socket);
    socket.on('error', this.onError).on('message', (payload, sender) => this.pass(payload, sender, local, sender));
  }

  override send(packet: Packet): void {
    const { sender } = packet;
    // A sender may have no port, and then takes no replies.
    if (!sender?.port || !this.isReady(this.socket)) return;
    this.socket.send(this.contentOf(packet), sender.port, sender.address, this.onError);
  }

  override kernelDrops(): number | null {
    return socketDrops(this.local.address.includes(':') ? 'udp6' : 'udp', this.local.port);
  }

  override close(): void {
    this.socket.close();
  }
}

/** Sends each sender's datagrams from a socket of its own, so that a reply tells whom it is for. */
export class UdpForwarder extends UdpEnd {
  /** By sender, the least recently used first. */
  private readonly sockets = new Map<string, Socket>();
  private mostSockets = MOST_SENDERS;

  static async open({ host, port }: UdpAddress): Promise<UdpForwarder> {
    const address = await resolveHost(host);
    return new UdpForwarder({ address, port }, await sourceFor(address, udpName(address, port)));
  }

  private constructor(
    readonly remote: Sender,
    /** The address that it sends from. */
    readonly source: string,
  ) {
    super(udpName(remote.address, remote.port));
  }

  override send(packet: Packet): void {
    const socket = this.socketOf(packet.sender);
    if (socket && this.isReady(socket)) socket.send(this.contentOf(packet), this.onError);
  }

  override hasSent(packet: Packet): boolean {
    const { protocol, payload } = datagramOf(packet) ?? {};
    // An ICMP error quotes the headers of a datagram that found nobody listening.
    const ports = protocol === Protocol.icmp ? 28 : protocol === Protocol.icmpv6 ? 48 : 0;
    if (!payload || payload.length < ports + 4) return false;
    const own = this.sockets.get('')?.address().port;
    return payload.readUInt16BE(ports) === own && payload.readUInt16BE(ports + 2) === this.remote.port;
  }

  override close(): void {
    for (const socket of this.sockets.values()) socket.close();
  }

  private socketOf(sender: Sender | undefined): Socket | undefined {
    const { sockets } = this;
    const key = sender ? `${sender.address} ${sender.port}` : '';
    const socket = sockets.get(key) ?? this.connect(sender);
    sockets.delete(key);
    if (socket) sockets.set(key, socket);
    return socket;
  }

  private connect(sender: Sender | undefined): Socket | undefined {
    const { sockets, remote } = this;
    for (const [key, oldest] of sockets) {
      if (sockets.size < this.mostSockets) break;
      oldest.close();
      sockets.delete(key);
    }
    const socket = socketFor(remote.address).on('error', this.onError);
    try {
      socket.bind(0, this.source).connect(remote.port, remote.address);
      socket.remoteAddress();
    } catch {
      // Most likely the process may open no more files. Some are left for the results.
      socket.close();
      this.mostSockets = Math.max(1, sockets.size - 16);
      return sockets.size > this.mostSockets ? this.connect(sender) : undefined;
    }
    widenReceiveBuffer(socket);
    return sender ? socket.on('message', (payload) => this.pass(payload, remote, sender, sender)) : socket;
  }
}
