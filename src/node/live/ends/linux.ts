// The system calls that Node lacks, through koffi.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { getSystemErrorMap, getSystemErrorName } from 'node:util';
import type Koffi from 'koffi';
import { EnvironmentError } from '../../../common/errors.js';
import type { Failure } from './socket.js';

const POLLIN = 1;
const CLONE_NEWNET = 0x4000_0000;
const CLONE_NEWNS = 0x0002_0000;
const MS_BIND = 0x1000;
const MNT_DETACH = 2;
const PR_CAP_AMBIENT = 47;
const PR_CAP_AMBIENT_CLEAR_ALL = 4;
/** A folder that every system has, and that no resolv.conf is a link into. */
const MOUNT_POINT = '/dev';
const ERRORS = getSystemErrorMap();

/** The event loop's watch on a descriptor. It must be kept, or the garbage collector ends it. */
export interface Watch {
  includeWritable(included: boolean): void;
  close(): void;
}

/** Each call returns -1 on failure, and `error` then names the cause. */
export class Linux {
  readonly readv: (descriptor: number, parts: Uint32Array, count: number) => number;
  readonly writev: (descriptor: number, parts: Uint32Array, count: number) => number;
  readonly socket: (domain: number, type: number, protocol: number) => number;
  readonly bind: (descriptor: number, address: Buffer, length: number) => number;
  readonly connect: (descriptor: number, address: Buffer, length: number) => number;
  readonly getsockname: (descriptor: number, address: Buffer, length: Uint32Array) => number;
  readonly setsockopt: (descriptor: number, level: number, option: number, value: Int32Array, length: number) => number;
  readonly recvmsg: (descriptor: number, message: Buffer, flags: number) => number;
  readonly sendmsg: (descriptor: number, message: Buffer, flags: number) => number;
  readonly getpgid: (pid: number) => number;
  readonly errno: () => number;
  readonly addressOf: (memory: Buffer) => bigint;
  /** The size of a C long, and of a pointer. */
  readonly wordBytes: number;
  private readonly control: (
    descriptor: number,
    request: number,
    type: string,
    argument: Buffer | number | null,
  ) => number;
  private readonly ppoll: (watched: Int32Array, count: number, timeout: Int32Array, signals: null) => number;
  private readonly unshare: (flags: number) => number;
  private readonly setns: (descriptor: number, type: number) => number;
  private readonly mount: (source: string, target: string, type: string | null, flags: number, data: null) => number;
  private readonly umount: (target: string, flags: number) => number;
  private readonly prctl: (option: number, ...values: number[]) => number;

  /** `user` is what needs these calls, for the message if they are not to be had. */
  static async load(user: string): Promise<Linux> {
    if (process.platform !== 'linux') throw new EnvironmentError(`${user} needs Linux; udp: ends work everywhere`);
    return new Linux(await loadKoffi(user));
  }

  private constructor(private readonly koffi: typeof Koffi) {
    // The C library is in the process already, whichever one it is.
    const libc = koffi.load(null);
    this.readv = libc.func('int readv(int, const void *, int)');
    this.writev = libc.func('int writev(int, const void *, int)');
    this.socket = libc.func('int socket(int, int, int)');
    this.bind = libc.func('int bind(int, const void *, unsigned int)');
    this.connect = libc.func('int connect(int, const void *, unsigned int)');
    this.getsockname = libc.func('int getsockname(int, void *, void *)');
    this.setsockopt = libc.func('int setsockopt(int, int, int, const void *, unsigned int)');
    this.recvmsg = libc.func('int recvmsg(int, void *, int)');
    this.sendmsg = libc.func('int sendmsg(int, const void *, int)');
    this.control = libc.func('int ioctl(int, unsigned long, ...)');
    this.ppoll = libc.func('int ppoll(void *, unsigned long, const void *, const void *)');
    this.unshare = libc.func('int unshare(int)');
    this.setns = libc.func('int setns(int, int)');
    this.mount = libc.func('int mount(const char *, const char *, const char *, unsigned long, const void *)');
    this.umount = libc.func('int umount2(const char *, int)');
    this.prctl = libc.func('int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)');
    this.getpgid = libc.func('int getpgid(int)');
    this.errno = koffi.errno;
    this.addressOf = koffi.address;
    this.wordBytes = koffi.sizeof('long');
  }

  /** Such as "EPERM". */
  error(): string {
    return getSystemErrorName(-this.errno());
  }

  failure(): Failure {
    const code = this.error();
    return { code, message: ERRORS.get(-this.errno())?.[1] ?? code };
  }

  /** Has the event loop call `onReady` whenever a socket can be read or has an error to report. */
  watch(descriptor: number, onReady: () => void): Watch {
    const events = { readable: true, writable: false };
    // The first argument is libuv's status, whatever koffi's types say. After an error libuv has stopped watching.
    const listener = (status: unknown): void => {
      if (status !== 0) handle.start(events, listener);
      onReady();
    };
    const handle = this.koffi.node.poll(descriptor, events, listener);
    return {
      includeWritable: (included) => {
        events.writable = included;
        handle.start(events, listener);
      },
      close: () => handle.close(),
    };
  }

  ioctl(descriptor: number, request: number, argument: Buffer | number | null): number {
    return this.control(descriptor, request, typeof argument === 'number' ? 'unsigned long' : 'void *', argument);
  }

  /** A function that sleeps for some ns, less than a second, or until a device can be read. It marks those that cannot. */
  poller(devices: readonly { readonly descriptor: number; quiet: boolean }[]): (ns: number) => void {
    // Each struct pollfd is a descriptor, and then 16 bits each for the events wanted and those found.
    const watched = Int32Array.from(devices.flatMap(({ descriptor }) => [descriptor, POLLIN]));
    const longWords = this.wordBytes / 4;
    const timespec = new Int32Array(2 * longWords);
    return (ns) => {
      timespec[longWords] = Math.ceil(ns);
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

  /** Moves this thread to a new network namespace for good. */
  leaveNetwork(): void {
    this.check(this.unshare(CLONE_NEWNET), 'make a network namespace');
  }

  /** Gives a file other content for this thread and what it starts from now on. Nothing is written to any disk. */
  cover(path: string, content: string): void {
    this.check(this.unshare(CLONE_NEWNS), 'make a mount namespace');
    this.check(this.mount('tmpfs', MOUNT_POINT, 'tmpfs', 0, null), 'mount a tmpfs');
    try {
      writeFileSync(`${MOUNT_POINT}/cover`, content, { mode: 0o644 });
      this.check(this.mount(`${MOUNT_POINT}/cover`, path, null, MS_BIND, null), `mount over ${path}`);
    } finally {
      this.umount(MOUNT_POINT, MNT_DETACH);
    }
  }

  /** What this thread starts from now on has only its user's rights, and not those lent by a user namespace. */
  keepCapabilitiesFromChildren(): void {
    this.check(this.prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0), 'give up capabilities');
  }

  private check(status: number, action: string): void {
    if (status < 0) throw new EnvironmentError(`cannot ${action}: ${this.failure().message}`);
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

/** Loads koffi, which an installation may lack. `user` is what needs it. */
async function loadKoffi(user: string): Promise<typeof Koffi> {
  try {
    return (await import('koffi')).default;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const problem =
      code === 'ERR_MODULE_NOT_FOUND' ? 'is not installed' : `does not load (${message.trim().split('\n')[0]})`;
    // The binary of koffi is an optional package in its turn.
    throw new EnvironmentError(
      `${user} needs the optional package koffi, which ${problem}; ` +
        `run "npm install koffi --include=optional" where fairlink is installed`,
    );
  }
}

export function ownNetwork(): number {
  return openSync('/proc/thread-self/ns/net', 'r');
}
