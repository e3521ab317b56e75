// struct msghdr and what it points to, as in recvmsg(2) and cmsg(3).
import { viewOf } from '../../../input/capture/frame.js';
import { MOST_PACKET_BYTES, type Sender } from '../packet.js';
import type { Linux } from './linux.js';
import { decodeAddress, encodeAddress, SOCKET_ADDRESS_BYTES } from './socket-address.js';

export const IPPROTO_IP = 0;
export const IPPROTO_IPV6 = 41;
const IP_TOS = 1;
const IPV6_PKTINFO = 50;
const IPV6_TCLASS = 67;

/** Each field of struct msghdr takes a word. The one struct iovec follows it here. */
const Word = { name: 0, nameLength: 1, iov: 2, iovLength: 3, control: 4, controlLength: 5, base: 7, length: 8 };
const NAME_AT = 80;
const CONTROL_AT = 112;
const CONTROL_BYTES = 128;
const DATA_AT = CONTROL_AT + CONTROL_BYTES;

/** One datagram on its way to or from the kernel. It is laid out once, in memory that never moves. */
export class Message {
  /** Of the datagram last received. */
  trafficClass = 0;
  destination: Uint8Array | undefined;
  private readonly memory = Buffer.alloc(DATA_AT + MOST_PACKET_BYTES);
  private readonly view = viewOf(this.memory);
  private readonly name = this.memory.subarray(NAME_AT, NAME_AT + SOCKET_ADDRESS_BYTES);
  private readonly wordBytes: number;
  /** struct cmsghdr is a word for the length, and then an int each for the level and the type. */
  private readonly controlHeaderBytes: number;

  constructor(private readonly linux: Linux) {
    this.wordBytes = linux.wordBytes;
    this.controlHeaderBytes = this.wordBytes + 8;
    this.point(Word.name, NAME_AT);
    this.point(Word.iov, Word.base * this.wordBytes);
    this.point(Word.control, CONTROL_AT);
    this.point(Word.base, DATA_AT);
    this.setLength(Word.iovLength, 1);
  }

  get sender(): Sender {
    return decodeAddress(this.name);
  }

  /** The next datagram, valid until the next call. If there is none, errno says why. */
  receive(descriptor: number): Buffer | undefined {
    this.setLength(Word.nameLength, SOCKET_ADDRESS_BYTES);
    this.setLength(Word.controlLength, CONTROL_BYTES);
    this.setLength(Word.length, MOST_PACKET_BYTES);
    const length = this.linux.recvmsg(descriptor, this.memory, 0);
    if (length < 0) return undefined;
    this.readControl();
    return this.memory.subarray(DATA_AT, DATA_AT + length);
  }

  /** Whether the kernel took the datagram. If not, errno says why. */
  send(descriptor: number, isIp6: boolean, data: Buffer, trafficClass: number, to: Sender | undefined): boolean {
    const { memory, view, wordBytes, controlHeaderBytes } = this;
    if (to) this.name.set(encodeAddress(to));
    this.setLength(Word.nameLength, to ? SOCKET_ADDRESS_BYTES : 0);
    memory.set(data, DATA_AT);
    this.setLength(Word.length, data.length);
    view.setUint32(CONTROL_AT, controlHeaderBytes + 4, true);
    view.setInt32(CONTROL_AT + wordBytes, isIp6 ? IPPROTO_IPV6 : IPPROTO_IP, true);
    view.setInt32(CONTROL_AT + wordBytes + 4, isIp6 ? IPV6_TCLASS : IP_TOS, true);
    view.setInt32(CONTROL_AT + controlHeaderBytes, trafficClass, true);
    this.setLength(Word.controlLength, trafficClass ? controlHeaderBytes + wordBytes : 0);
    return this.linux.sendmsg(descriptor, memory, 0) >= 0;
  }

  private readControl(): void {
    const { memory, view, wordBytes } = this;
    const end = CONTROL_AT + view.getUint32(Word.controlLength * wordBytes, true);
    this.trafficClass = 0;
    this.destination = undefined;
    for (let at = CONTROL_AT; at < end; at += Math.ceil(view.getUint32(at, true) / wordBytes) * wordBytes) {
      // Only the types asked for come, and their numbers differ, so the level does not matter.
      const type = view.getInt32(at + wordBytes + 4, true);
      const value = at + this.controlHeaderBytes;
      // IP_TOS is a byte, and IPV6_TCLASS an int whose low byte comes first.
      if (type === IP_TOS || type === IPV6_TCLASS) this.trafficClass = memory[value];
      if (type === IPV6_PKTINFO) this.destination = memory.subarray(value, value + 16);
    }
  }

  private point(word: number, at: number): void {
    const address = this.linux.addressOf(this.memory) + BigInt(at);
    if (this.wordBytes === 8) this.view.setBigUint64(word * 8, address, true);
    else this.view.setUint32(word * 4, Number(address), true);
  }

  private setLength(word: number, length: number): void {
    this.view.setUint32(word * this.wordBytes, length, true);
  }
}
