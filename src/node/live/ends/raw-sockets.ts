// Raw IP sockets, as in raw(7), through the raw-socket package or through koffi.
import { EnvironmentError } from '../../../common/errors.js';
import type { Sender } from '../packet.js';
import { Linux } from './linux.js';
import { LinuxSockets } from './linux-sockets.js';
import { type Failure, RECEIVE_BUFFER_BYTES, Socket } from './socket.js';

/** The part of raw-socket that is used. Its own types leave out `wrap`. */
interface RawModule {
  createSocket(options: { protocol: number; addressFamily: number; bufferSize: number }): RawHandle;
  readonly AddressFamily: { IPv4: number; IPv6: number };
  readonly SocketLevel: { SOL_SOCKET: number };
  readonly SocketOption: { SO_RCVBUF: number };
}

interface RawHandle {
  /** Sends at once, where the socket's own `send` waits a turn of the event loop for each packet. */
  readonly wrap: { send(data: Buffer, offset: number, length: number, address: string, done: () => void): void };
  on(event: 'message', listener: (data: Buffer, source: string) => void): void;
  on(event: 'error', listener: (error: Error) => void): void;
  setOption(level: number, option: number, value: number): void;
  close(): void;
}

export interface RawSockets {
  raw(family: number, protocol: number): Socket;
}

/** Those of raw-socket if it loads, which without a compiler it does only on the Node versions it has binaries for. */
export async function loadRawSockets(end: string): Promise<RawSockets> {
  const module = await import('raw-socket').then(
    (loaded) => loaded.default as unknown as RawModule,
    () => undefined,
  );
  if (module) return { raw: (family, protocol) => new PackageSocket(module, family, protocol) };
  return new LinuxSockets(await Linux.load(`without raw-socket, ${end}`));
}

export function openRaw(sockets: RawSockets, family: number, protocol: number, end: string): Socket {
  try {
    return sockets.raw(family, protocol);
  } catch (error) {
    const { message } = error as Failure;
    const cure = 'a raw socket needs the capability CAP_NET_RAW; run as root, or use udp: ends';
    throw new EnvironmentError(
      `cannot open ${end}: ${/not supported/i.test(message) ? message : `${message}: ${cure}`}`,
    );
  }
}

class PackageSocket extends Socket {
  private readonly handle: RawHandle;

  constructor(module: RawModule, family: number, protocol: number) {
    super();
    const addressFamily = family === 6 ? module.AddressFamily.IPv6 : module.AddressFamily.IPv4;
    this.handle = module.createSocket({ protocol, addressFamily, bufferSize: 65_535 });
    this.handle.setOption(module.SocketLevel.SOL_SOCKET, module.SocketOption.SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    // A read fails if the kernel finds a bad checksum only then. The socket goes on.
    this.handle.on('error', () => {});
    this.handle.on('message', (data, address) => this.receive(data, { address, port: 0 }, 0));
  }

  send(data: Buffer, _trafficClass: number, to: Sender): void {
    try {
      this.handle.wrap.send(data, 0, data.length, to.address, () => {});
    } catch (error) {
      this.fail(error as Error);
    }
  }

  close(): void {
    this.handle.close();
  }
}
