// Node's own UDP sockets, which work everywhere but neither read nor set the traffic class.
import { createSocket, type Socket as Dgram, type SocketOptions } from 'node:dgram';
import { isIP } from 'node:net';
import type { Sender } from '../packet.js';
import { MOST_WAITING, OVERRUN, RECEIVE_BUFFER_BYTES, Socket, type UdpSocket, type UdpSockets } from './socket.js';

/** A socket of the same family as `address`. It takes only numeric addresses, and so connects and sends at once. */
export function dgramFor(address: string): Dgram {
  const family = isIP(address);
  const numeric: SocketOptions['lookup'] = (host, _options, done) => done(null, host, family);
  return createSocket({ type: family === 6 ? 'udp6' : 'udp4', ipv6Only: family === 6, lookup: numeric });
}

export const DGRAM_SOCKETS: UdpSockets = {
  carryTrafficClass: false,

  async listen({ address, port }: Sender): Promise<UdpSocket> {
    const dgram = dgramFor(address);
    try {
      await new Promise<void>((resolve, reject) => dgram.once('error', reject).bind(port, address, resolve));
    } catch (error) {
      dgram.close();
      throw error;
    }
    return new DgramSocket(dgram);
  },

  connect(source: string, { address, port }: Sender): UdpSocket {
    // A failure is emitted, perhaps later, but `remoteAddress` throws at once.
    const dgram = dgramFor(address).on('error', () => {});
    try {
      dgram.bind(0, source).connect(port, address);
      dgram.remoteAddress();
    } catch (error) {
      dgram.close();
      throw error;
    }
    return new DgramSocket(dgram);
  },
};

class DgramSocket extends Socket implements UdpSocket {
  readonly local: Sender;

  constructor(private readonly dgram: Dgram) {
    super();
    this.local = dgram.address();
    widenReceiveBuffer(dgram);
    dgram.on('error', this.onError).on('message', (data, from) => this.receive(data, from, 0));
  }

  send(data: Buffer, _trafficClass: number, to?: Sender): void {
    const { dgram } = this;
    // A copy, since a socket that is not ready keeps what it is given.
    if (dgram.getSendQueueCount() >= MOST_WAITING) this.fail(OVERRUN);
    else if (to) dgram.send(Buffer.from(data), to.port, to.address, this.onError);
    else dgram.send(Buffer.from(data), this.onError);
  }

  close(): void {
    this.dgram.close();
  }

  private readonly onError = (error: Error | null): void => {
    if (error) this.fail(error);
  };
}

function widenReceiveBuffer(dgram: Dgram): void {
  for (const bytes of [RECEIVE_BUFFER_BYTES, 1 << 20]) {
    try {
      dgram.setRecvBufferSize(bytes);
      return;
    } catch {
      // Linux cuts the size down to its limit, and other systems refuse it.
    }
  }
}
