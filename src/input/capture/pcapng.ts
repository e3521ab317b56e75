// The pcapng format: draft-ietf-opsawg-pcapng.
import { LIMITS } from '../../common/limits.js';
import { type Device, type FrameSink, NO_STAMP } from './frame.js';
import { fcsBitsFor } from './link-types.js';
import { BYTE_ORDER_MAGIC, hasPcapMagic, SECTION_MAGIC } from './magic.js';
import { InterfaceClock } from './pcapng-clock.js';
import type { RecordLog } from './record-log.js';

export const Block = { Section: SECTION_MAGIC, Interface: 1, ObsoletePacket: 2, SimplePacket: 3, Packet: 6 } as const;
export const Option = { End: 0, Name: 2, Resolution: 9, FcsLength: 13, Offset: 14 } as const;
/** A type, and the length before and after the body. */
const FRAMING_BYTES = 12;
/** Room for the largest packet, and its options. */
const LARGEST_BLOCK = LIMITS.packetBytes + 2 ** 17;

interface Interface {
  device: Device;
  snapLength: number;
  clock: InterfaceClock;
}

export class PcapngParser {
  foreign = false;
  private littleEndian = true;
  private interfaces: Interface[] = [];

  constructor(
    private readonly sink: FrameSink,
    private readonly log: RecordLog,
  ) {}

  parse(view: DataView, start: number, end: number): number {
    let offset = start;
    while (offset + FRAMING_BYTES <= end) {
      const type = view.getUint32(offset, this.littleEndian);
      if (type !== Block.Packet && hasPcapMagic(view, offset)) {
        this.foreign = true;
        break;
      }
      if (type === Block.Section) this.readByteOrder(view, offset);
      const length = view.getUint32(offset + 4, this.littleEndian);
      if (length > LARGEST_BLOCK) throw this.log.tooLong(offset, length);
      if (length < FRAMING_BYTES || length % 4 !== 0)
        throw this.log.damaged(offset, `no block has a length of ${length}`);
      if (offset + length > end) break;
      if (view.getUint32(offset + length - 4, this.littleEndian) !== length) {
        throw this.log.damaged(offset, 'the lengths at the two ends of a block disagree');
      }
      if (type === Block.Packet || type === Block.ObsoletePacket) this.parsePacket(view, offset, length, type);
      else if (type === Block.SimplePacket) this.parseSimplePacket(view, offset, length);
      else if (type === Block.Interface) this.parseInterface(view, offset, length);
      else if (type === Block.Section) this.parseSection(view, offset, length);
      offset += length;
    }
    return offset;
  }

  private readByteOrder(view: DataView, offset: number): void {
    this.littleEndian = view.getUint32(offset + 8, true) === BYTE_ORDER_MAGIC;
    if (view.getUint32(offset + 8, this.littleEndian) !== BYTE_ORDER_MAGIC) {
      throw this.log.damaged(offset, 'a section header has no byte-order mark');
    }
  }

  private parseSection(view: DataView, offset: number, length: number): void {
    this.requireLength(offset, length, 28);
    const version = view.getUint16(offset + 12, this.littleEndian);
    if (version !== 1) throw this.log.damaged(offset, `pcapng has no version ${version}`);
    this.interfaces = [];
    this.sink.section();
  }

  private parseInterface(view: DataView, offset: number, length: number): void {
    this.requireLength(offset, length, 20);
    if (this.interfaces.length === LIMITS.interfaces) {
      throw this.log.damaged(offset, `a section has more than the limit of ${LIMITS.interfaces} interfaces`);
    }
    const little = this.littleEndian;
    const end = offset + length - 4;
    let resolution = 6;
    let offsetSeconds = 0n;
    let name: string | undefined;
    let fcsLength = 0;
    for (let option = offset + 16; option + 4 <= end; ) {
      const code = view.getUint16(option, little);
      const size = view.getUint16(option + 2, little);
      if (code === Option.End) break;
      if (option + 4 + size > end) throw this.log.damaged(offset, 'an option is longer than its interface block');
      if (code === Option.Resolution && size >= 1) resolution = view.getUint8(option + 4);
      if (code === Option.Offset && size >= 8) offsetSeconds = view.getBigInt64(option + 4, little);
      if (code === Option.Name) name = textOf(view, option + 4, size);
      if (code === Option.FcsLength && size >= 1) fcsLength = view.getUint8(option + 4);
      option += 4 + padded(size);
    }
    // The format's text gives this length in bits and its example in bytes, and both are in use.
    const fcsBits = fcsBitsFor(fcsLength < 8 ? fcsLength : fcsLength >> 3);
    const device = { index: this.interfaces.length, name, linkType: view.getUint16(offset + 8, little), fcsBits };
    this.sink.describe(device);
    this.interfaces.push({
      device,
      snapLength: view.getUint32(offset + 12, little) || Infinity,
      clock: new InterfaceClock(resolution, offsetSeconds),
    });
  }

  private parsePacket(view: DataView, offset: number, length: number, type: number): void {
    this.requireLength(offset, length, 32);
    const little = this.littleEndian;
    const id = type === Block.Packet ? view.getUint32(offset + 8, little) : view.getUint16(offset + 8, little);
    const { device, clock } = this.interfaceOf(offset, id);
    const captured = view.getUint32(offset + 20, little);
    this.requireLength(offset, length, 32 + captured);
    const wire = this.log.wireLength(offset, captured, view.getUint32(offset + 24, little));
    const nanos = clock.read(view.getUint32(offset + 12, little), view.getUint32(offset + 16, little));
    this.sink.packet(view, offset + 28, captured, wire, device, clock.seconds, nanos);
    this.log.packets++;
  }

  private parseSimplePacket(view: DataView, offset: number, length: number): void {
    this.requireLength(offset, length, 16);
    const { device, snapLength } = this.interfaceOf(offset, 0);
    const wire = this.log.wireLength(offset, 0, view.getUint32(offset + 8, this.littleEndian));
    this.sink.packet(view, offset + 12, Math.min(wire, snapLength, length - 16), wire, device, 0, NO_STAMP);
    this.log.packets++;
  }

  private interfaceOf(offset: number, id: number): Interface {
    if (id < this.interfaces.length) return this.interfaces[id];
    throw this.log.damaged(offset, `a packet is from interface ${id}, which its section does not describe`);
  }

  private requireLength(offset: number, length: number, needed: number): void {
    if (length < needed)
      throw this.log.damaged(offset, `a block's length is ${length}, but its content needs ${needed}`);
  }
}

/** Some writers end a text with a zero byte. */
function textOf(view: DataView, offset: number, size: number): string | undefined {
  return (
    new TextDecoder().decode(new Uint8Array(view.buffer, view.byteOffset + offset, size)).split('\0')[0] || undefined
  );
}

export function padded(length: number): number {
  return (length + 3) & ~3;
}
