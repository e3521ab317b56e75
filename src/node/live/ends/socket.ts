import type { Sender } from '../packet.js';

/** Datagrams that may wait for a socket that is not ready for them. */
export const MOST_WAITING = 1000;
export const RECEIVE_BUFFER_BYTES = 8 << 20;

export interface Failure {
  /** Such as "EMSGSIZE". */
  readonly code?: string;
  readonly message: string;
}

export const OVERRUN: Failure = { message: 'the network took them more slowly than the link rate' };

/** A UDP or raw socket, whichever package provides it. */
export abstract class Socket {
  /**
   * Hears of each datagram, and must copy what it keeps. The traffic class is the byte that holds DSCP and ECN, or 0 if
   * it cannot be read. Only a raw IPv6 socket may tell the destination.
   */
  receive: (data: Buffer, from: Sender, trafficClass: number, destination?: Uint8Array) => void = () => {};
  /** Hears of each datagram that was not sent, or that was refused. */
  fail: (failure: Failure) => void = () => {};

  /** `to` is left out if the socket is connected. The caller may use `data` again at once. */
  abstract send(data: Buffer, trafficClass: number, to?: Sender): void;

  abstract close(): void;
}

export interface UdpSocket extends Socket {
  readonly local: Sender;
}

/** Opens UDP sockets on numeric addresses, or throws a `Failure`. */
export interface UdpSockets {
  readonly carryTrafficClass: boolean;
  listen(local: Sender): Promise<UdpSocket>;
  connect(source: string, remote: Sender): UdpSocket;
}
