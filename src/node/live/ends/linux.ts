// The system calls that Node lacks, through koffi.
import { closeSync, openSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import type Koffi from 'koffi';
import { EnvironmentError } from '../../../common/errors.js';
import { loadOptional } from './optional.js';

const POLLIN = 1;
const CLONE_NEWNET = 0x4000_0000;

/** Each call returns -1 on failure, and `error` then names the cause. */
export class Linux {
  readonly read: (descriptor: number, buffer: Buffer, length: number) => number;
  readonly write: (descriptor: number, buffer: Buffer, length: number) => number;
  readonly socket: (domain: number, type: number, protocol: number) => number;
  readonly errno: () => number;
  private readonly control: (descriptor: number, request: number, type: string, argument: Buffer | null) => number;
  private readonly ppoll: (watched: Int32Array, count: number, timeout: Int32Array, signals: null) => number;
  private readonly unshare: (flags: number) => number;
  private readonly setns: (descriptor: number, type: number) => number;
  /** How many 32-bit words a C long takes. */
  private readonly longWords: number;

  /** `user` is what needs these calls, for the message if they are not to be had. */
  static async load(user: string): Promise<Linux> {
    if (process.platform !== 'linux') throw new EnvironmentError(`${user} needs Linux; udp: ends work everywhere`);
    return new Linux(await loadOptional<typeof Koffi>('koffi', user));
  }

  private constructor(koffi: typeof Koffi) {
    // The C library is in the process already, whichever one it is.
    const libc = koffi.load(null);
    this.read = libc.func('int read(int, void *, size_t)');
    this.write = libc.func('int write(int, const void *, size_t)');
    this.socket = libc.func('int socket(int, int, int)');
    this.control = libc.func('int ioctl(int, unsigned long, ...)');
    this.ppoll = libc.func('int ppoll(void *, unsigned long, const void *, const void *)');
    this.unshare = libc.func('int unshare(int)');
    this.setns = libc.func('int setns(int, int)');
    this.errno = koffi.errno;
    this.longWords = koffi.sizeof('long') / 4;
  }

  /** Such as "EPERM". */
  error(): string {
    return getSystemErrorName(-this.errno());
  }

  ioctl(descriptor: number, request: number, argument: Buffer | null): number {
    return this.control(descriptor, request, 'void *', argument);
  }

  /** A function that sleeps for some ns, less than a second, or until a device can be read. It marks those that cannot. */
  poller(devices: readonly { readonly descriptor: number; quiet: boolean }[]): (ns: number) => void {
    // Each struct pollfd is a descriptor, and then 16 bits each for the events wanted and those found.
    const watched = Int32Array.from(devices.flatMap(({ descriptor }) => [descriptor, POLLIN]));
    const timespec = new Int32Array(2 * this.longWords);
    return (ns) => {
      timespec[this.longWords] = Math.ceil(ns);
      this.ppoll(watched, devices.length, timespec, null);
      for (let index = 0; index < devices.length; index++) devices[index].quiet = watched[2 * index + 1] >>> 16 === 0;
    };
  }

  /** Makes a network namespace that has no name, and lasts while the descriptor returned, or a process in it, does. */
  newNetwork(): number {
    return this.away(() => this.unshare(CLONE_NEWNET), ownNetwork);
  }

  /** Runs `action` with this thread in another network namespace. What it opens or starts there stays there. */
  inNetwork<T>(network: number, action: () => T): T {
    return this.away(() => this.setns(network, CLONE_NEWNET), action);
  }

  private away<T>(leave: () => number, action: () => T): T {
    const home = ownNetwork();
    const move = (status: number): void => {
      if (status < 0)
        throw new EnvironmentError(`cannot enter a network namespace (${this.error()}): that takes CAP_SYS_ADMIN`);
    };
    try {
      // Leave only if there is a way back.
      move(this.setns(home, CLONE_NEWNET));
      move(leave());
      try {
        return action();
      } finally {
        move(this.setns(home, CLONE_NEWNET));
      }
    } finally {
      closeSync(home);
    }
  }
}

function ownNetwork(): number {
  return openSync('/proc/thread-self/ns/net', 'r');
}
