// The two halves of a UDP relay.

import { LinkType } from '../../../input/capture/link-types.js';
import { Protocol, UDP_HEADER_BYTES } from '../../../input/flows/protocols.js';
import { MOST_PACKET_BYTES, Packet, type Sender } from '../packet.js';
import { endName, resolveHost, socketError, sourceFor } from './addresses.js';
import { datagramOf } from './datagram.js';
import { DGRAM_SOCKETS } from './dgram-sockets.js';
import { End } from './end.js';
import { addressBytes, writeChecksum, writeHeader } from './ip.js';
import { LinuxSockets } from './linux-sockets.js';
import { socketDrops } from './proc.js';
import type { SocketAddress } from './route.js';
import type { Failure, UdpSocket, UdpSockets } from './socket.js';

/** Senders whose replies can find their way back at one time. Each takes a socket. */
const MOST_SENDERS = 4096;

const SEND_FAULTS: Record<string, string> = {
  ECONNREFUSED: 'nothing listens there',
  EMSGSIZE: 'they are too large for a datagram',
};

async function bestSockets(): Promise<UdpSockets> {
  return (await LinuxSockets.ifAvailable()) ?? DGRAM_SOCKETS;
}

abstract class UdpEnd extends End {
  private readonly packet = new Packet(Buffer.alloc(MOST_PACKET_BYTES), LinkType.Raw);
  private readonly parsed = new Map<string, Uint8Array>();

  constructor({ address, port }: Sender, { carryTrafficClass }: UdpSockets) {
    super(endName('udp', address, port));
    this.readsTrafficClass = carryTrafficClass;
  }

  /** Passes a datagram on with the IP and UDP headers that it had on the wire, so that it counts and sorts as one. */
  protected pass(payload: Buffer, trafficClass: number, from: Sender, to: Sender, sender: Sender): void {
    const { data } = this.packet;
    const length = UDP_HEADER_BYTES + payload.length;
    const header = {
      source: this.bytesOf(from.address),
      destination: this.bytesOf(to.address),
      protocol: Protocol.udp,
      trafficClass,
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

  /** Sends of a UDP packet its payload, of another IP packet what follows the IP header, and of the rest the frame. */
  protected sendContent(socket: UdpSocket, packet: Packet, to?: Sender): void {
    const datagram = datagramOf(packet);
    const { protocol, fragment, trafficClass = 0, payload = packet.data.subarray(0, packet.length) } = datagram ?? {};
    const start = protocol === Protocol.udp && !fragment?.offset ? UDP_HEADER_BYTES : 0;
    socket.send(payload.subarray(start), trafficClass, to);
  }

  protected readonly onFailure = ({ code = '', message }: Failure): void => {
    this.failToSend(SEND_FAULTS[code] ?? message);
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
  readonly local: Sender;

  static async open({ host, port }: SocketAddress): Promise<UdpListener> {
    const address = await resolveHost(host);
    const system = await bestSockets();
    try {
      return new UdpListener(await system.listen({ address, port }), system);
    } catch (error) {
      throw socketError(error, endName('udp', address, port));
    }
  }

  private constructor(
    private readonly socket: UdpSocket,
    system: UdpSockets,
  ) {
    super(socket.local, system);
    this.local = socket.local;
    socket.fail = this.onFailure;
    socket.receive = (payload, sender, trafficClass) => this.pass(payload, trafficClass, sender, this.local, sender);
  }

  override send(packet: Packet): void {
    // A sender may have no port, and then takes no replies.
    if (packet.sender?.port) this.sendContent(this.socket, packet, packet.sender);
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
  private readonly sockets = new Map<string, UdpSocket>();
  private mostSockets = MOST_SENDERS;

  static async open({ host, port }: SocketAddress): Promise<UdpForwarder> {
    const address = await resolveHost(host);
    const source = await sourceFor(address, endName('udp', address, port));
    return new UdpForwarder({ address, port }, source, await bestSockets());
  }

  private constructor(
    readonly remote: Sender,
    /** The address that it sends from. */
    readonly source: string,
    private readonly system: UdpSockets,
  ) {
    super(remote, system);
  }

  override send(packet: Packet): void {
    const socket = this.socketOf(packet.sender);
    if (socket) this.sendContent(socket, packet);
  }

  override hasSent(packet: Packet): boolean {
    const { protocol, payload } = datagramOf(packet) ?? {};
    // An ICMP error quotes the headers of a datagram that found nobody listening.
    const ports = protocol === Protocol.icmp ? 28 : protocol === Protocol.icmpv6 ? 48 : 0;
    if (!payload || payload.length < ports + 4) return false;
    const own = this.sockets.get('')?.local.port;
    const [from, to] = [payload.readUInt16BE(ports), payload.readUInt16BE(ports + 2)];
    // A reply would be sent to the receiver again, and answered again, without end.
    return (from === own && to === this.remote.port) || (from === this.remote.port && to === own);
  }

  override close(): void {
    for (const socket of this.sockets.values()) socket.close();
  }

  private socketOf(sender: Sender | undefined): UdpSocket | undefined {
    const { sockets } = this;
    const key = sender ? `${sender.address} ${sender.port}` : '';
    const socket = sockets.get(key) ?? this.connect(sender);
    sockets.delete(key);
    if (socket) sockets.set(key, socket);
    return socket;
  }

  private connect(sender: Sender | undefined): UdpSocket | undefined {
    const { sockets, remote } = this;
    for (const [key, oldest] of sockets) {
      if (sockets.size < this.mostSockets) break;
      oldest.close();
      sockets.delete(key);
    }
    let socket: UdpSocket;
    try {
      socket = this.system.connect(this.source, remote);
    } catch (error) {
      // Most likely the process may open no more files. Some are left for the results.
      this.mostSockets = Math.max(1, sockets.size - 16);
      if (sockets.size > this.mostSockets) return this.connect(sender);
      this.onFailure(error as Failure);
      return undefined;
    }
    socket.fail = this.onFailure;
    if (sender)
      socket.receive = (payload, _from, trafficClass) => this.pass(payload, trafficClass, remote, sender, sender);
    return socket;
  }
}
