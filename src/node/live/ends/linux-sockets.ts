// Sockets through koffi, which unlike those of Node and raw-socket carry each datagram's traffic class.
import { closeSync, constants as files } from 'node:fs';
import { isIP } from 'node:net';
import { constants } from 'node:os';
import type { Sender } from '../packet.js';
import { Linux, type Watch } from './linux.js';
import { IPPROTO_IP, IPPROTO_IPV6, Message } from './message.js';
import { MOST_WAITING, OVERRUN, RECEIVE_BUFFER_BYTES, Socket, type UdpSocket, type UdpSockets } from './socket.js';
import { AF_INET, AF_INET6, decodeAddress, encodeAddress, SOCKET_ADDRESS_BYTES } from './socket-address.js';

export const SOCK_DGRAM = 2;
const SOCK_RAW = 3;
const SOCK_NONBLOCK = files.O_NONBLOCK;
const SOCK_CLOEXEC = 0x8_0000;
const SOL_SOCKET = 1;
const SO_RCVBUF = 8;
const IP_RECVTOS = 13;
const IPV6_V6ONLY = 26;
const IPV6_RECVPKTINFO = 49;
const IPV6_RECVTCLASS = 66;

/** At most this many are read in a row, so that the link and the other sockets get their turns. */
const READ_BATCH = 32;

export class LinuxSockets implements UdpSockets {
  readonly carryTrafficClass = true;
  /** Shared by all the sockets. There are two, since a datagram may be sent while another is being received. */
  readonly incoming: Message;
  readonly outgoing: Message;

  /** None if this is not Linux, or koffi does not load. */
  static async ifAvailable(): Promise<LinuxSockets | undefined> {
    const linux = await Linux.load('a socket').catch(() => undefined);
    return linux && new LinuxSockets(linux);
  }

  constructor(readonly linux: Linux) {
    this.incoming = new Message(linux);
    this.outgoing = new Message(linux);
  }

  async listen(local: Sender): Promise<UdpSocket> {
    return new LinuxUdpSocket(this, local);
  }

  connect(source: string, remote: Sender): UdpSocket {
    return new LinuxUdpSocket(this, { address: source, port: 0 }, remote);
  }

  raw(family: number, protocol: number): Socket {
    const socket = new LinuxSocket(this, family === 6, SOCK_RAW, protocol);
    if (family === 6) socket.setOption(IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    return socket;
  }
}

class LinuxSocket extends Socket {
  protected readonly descriptor: number;
  private readonly watch: Watch;
  private readonly waiting: { data: Buffer; trafficClass: number; to: Sender | undefined }[] = [];

  constructor(
    private readonly sockets: LinuxSockets,
    private readonly isIp6: boolean,
    type: number,
    protocol: number,
  ) {
    super();
    const { linux } = sockets;
    this.descriptor = linux.socket(isIp6 ? AF_INET6 : AF_INET, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
    if (this.descriptor < 0) throw linux.failure();
    this.setOption(SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    if (isIp6) this.setOption(IPPROTO_IPV6, IPV6_RECVTCLASS, 1);
    else this.setOption(IPPROTO_IP, IP_RECVTOS, 1);
    this.watch = linux.watch(this.descriptor, () => {
      if (this.waiting.length > 0) this.sendWaiting();
      this.read();
    });
  }

  setOption(level: number, option: number, value: number): void {
    this.sockets.linux.setsockopt(this.descriptor, level, option, Int32Array.of(value), 4);
  }

  send(data: Buffer, trafficClass: number, to?: Sender): void {
    const { waiting } = this;
    if (waiting.length > 0) this.sendWaiting();
    if (waiting.length === 0 && this.offer(data, trafficClass, to)) return;
    if (waiting.length === 0) this.watch.includeWritable(true);
    if (waiting.length < MOST_WAITING) waiting.push({ data: Buffer.from(data), trafficClass, to });
    else this.fail(OVERRUN);
  }

  close(): void {
    this.watch.close();
    closeSync(this.descriptor);
  }

  private read(): void {
    const { incoming } = this.sockets;
    for (let count = 0; count < READ_BATCH; count++) {
      const data = incoming.receive(this.descriptor);
      if (data) this.receive(data, incoming.sender, incoming.trafficClass, incoming.destination);
      else if (!this.reportFailure()) return;
    }
  }

  private sendWaiting(): void {
    const { waiting } = this;
    while (waiting.length > 0 && this.offer(waiting[0].data, waiting[0].trafficClass, waiting[0].to)) waiting.shift();
    if (waiting.length === 0) this.watch.includeWritable(false);
  }

  /** False if the socket has no room for the datagram yet. */
  private offer(data: Buffer, trafficClass: number, to: Sender | undefined): boolean {
    return this.sockets.outgoing.send(this.descriptor, this.isIp6, data, trafficClass, to) || this.reportFailure();
  }

  /** False if the last call failed only because it would have had to wait. */
  private reportFailure(): boolean {
    const { linux } = this.sockets;
    if (linux.errno() === constants.errno.EAGAIN) return false;
    this.fail(linux.failure());
    return true;
  }
}

class LinuxUdpSocket extends LinuxSocket implements UdpSocket {
  readonly local: Sender;

  constructor(sockets: LinuxSockets, local: Sender, remote?: Sender) {
    const isIp6 = isIP(local.address) === 6;
    super(sockets, isIp6, SOCK_DGRAM, 0);
    const { linux } = sockets;
    const bound = Buffer.alloc(SOCKET_ADDRESS_BYTES);
    if (isIp6) this.setOption(IPPROTO_IPV6, IPV6_V6ONLY, 1);
    if (
      linux.bind(this.descriptor, encodeAddress(local), SOCKET_ADDRESS_BYTES) < 0 ||
      (remote && linux.connect(this.descriptor, encodeAddress(remote), SOCKET_ADDRESS_BYTES) < 0) ||
      linux.getsockname(this.descriptor, bound, Uint32Array.of(SOCKET_ADDRESS_BYTES)) < 0
    ) {
      const failure = linux.failure();
      this.close();
      throw failure;
    }
    this.local = decodeAddress(bound);
  }
}
