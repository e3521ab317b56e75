// The least that a shaper between TUN devices must do: read each super-packet from one, and write it to the other.
import { constants, openSync } from 'node:fs';
import koffi from 'koffi';

const [TUNSETIFF, TUNSETOFFLOAD] = [0x4004_54ca, 0x4004_54d0];
/** IFF_TUN, IFF_NO_PI and IFF_VNET_HDR; TUN_F_CSUM, TUN_F_TSO4 and TUN_F_TSO6. */
const [FLAGS, OFFLOADS] = [0x5001, 7];
const POLLIN = 1;
const READ_BATCH = 32;

const libc = koffi.load(null);
const ioctl = libc.func('int ioctl(int, unsigned long, ...)');
const poll = libc.func('int poll(void *, unsigned long, int)');
const read = libc.func('int read(int, void *, size_t)');
const write = libc.func('int write(int, const void *, size_t)');

const devices = ['client', 'server'].map((name) => {
  const device = openSync('/dev/net/tun', constants.O_RDWR | constants.O_NONBLOCK);
  const request = Buffer.alloc(40);
  request.write(name);
  request.writeInt32LE(FLAGS, 16);
  if (ioctl(device, TUNSETIFF, 'void *', request) < 0 || ioctl(device, TUNSETOFFLOAD, 'long', OFFLOADS) < 0) {
    throw new Error(`cannot open tun:${name}: errno ${koffi.errno()}`);
  }
  return device;
});
console.error('ready');

const watched = Int32Array.from(devices.flatMap((device) => [device, POLLIN]));
const frame = Buffer.alloc(2 ** 17);
for (;;) {
  poll(watched, devices.length, -1);
  for (let side = 0; side < devices.length; side++) {
    for (let count = 0; count < READ_BATCH; count++) {
      const length = read(devices[side], frame, frame.length);
      if (length < 0) break;
      write(devices[1 - side], frame, length);
    }
  }
}
