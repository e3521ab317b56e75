import { InputError } from '../../common/errors.js';
import type { Output } from '../../common/output.js';
import { type Frame, LAST_SECOND, viewOf } from './frame.js';
import { fcsBytesOf, LinkType, linkTypeOf } from './link-types.js';
import { BYTE_ORDER_MAGIC, MICROSECOND_MAGIC } from './magic.js';
import { Block, Option, padded } from './pcapng.js';

export interface CaptureWriter {
  /** `seconds` is whole. `nanos` may have a fraction, and may pass a second. */
  write(frame: Frame, seconds: number, nanos: number): void;
}

/** The largest snap length that libpcap and Wireshark accept. */
const SNAP_LENGTH = 262_144;

/** Returns a function that writes 32-bit words, low byte first. Two 16-bit fields make one word with `pair`. */
function wordWriter(file: Output): (...words: number[]) => void {
  const buffer = new Uint8Array(40);
  const view = viewOf(buffer);
  return (...words) => {
    for (let i = 0; i < words.length; i++) view.setUint32(4 * i, words[i], true);
    file.write(buffer.subarray(0, 4 * words.length));
  };
}

const pair = (first: number, second: number): number => first | (second << 16);

function pcapWriter(file: Output, linkType: number): CaptureWriter {
  const put = wordWriter(file);
  put(MICROSECOND_MAGIC, pair(2, 4), 0, 0, SNAP_LENGTH, linkType);
  return {
    write({ data, wireBytes }, seconds, nanos) {
      const micros = Math.round(nanos / 1000);
      const whole = seconds + Math.floor(micros / 1e6);
      if (whole > LAST_SECOND) {
        throw new InputError(`${file.path}: pcap cannot hold a time after the year 2106; end the name in .pcapng`);
      }
      put(whole, micros % 1e6, data.length, wireBytes);
      file.write(data);
    },
  };
}

function pcapngWriter(file: Output, linkTypes: readonly number[]): CaptureWriter {
  const put = wordWriter(file);
  const padding = [0, 1, 2, 3].map((length) => new Uint8Array(length));
  put(Block.Section, 28, BYTE_ORDER_MAGIC, pair(1, 0), -1, -1, 28);
  for (const field of linkTypes) {
    // In bytes, as Wireshark reads it.
    const fcs = fcsBytesOf(field) > 0 ? [pair(Option.FcsLength, 1), fcsBytesOf(field)] : [];
    const length = 32 + 4 * fcs.length;
    put(Block.Interface, length, linkTypeOf(field), 0, pair(Option.Resolution, 1), 9, ...fcs, Option.End, length);
  }
  return {
    write({ data, wireBytes, linkType, fcsBits = 0 }, seconds, nanos) {
      let id = linkTypes.indexOf(linkType + fcsBits);
      if (id < 0) id = linkTypes.findIndex((field) => linkTypeOf(field) === linkType);
      if (id < 0) throw new Error(`link type ${linkType} was not declared to the capture writer`);
      const ticks = BigInt(seconds) * 1_000_000_000n + BigInt(Math.round(nanos));
      const length = 32 + padded(data.length);
      put(Block.Packet, length, id, Number(ticks >> 32n), Number(ticks & 0xffffffffn), data.length, wireBytes);
      file.write(data);
      file.write(padding[padded(data.length) - data.length]);
      put(length);
    },
  };
}

/**
 * Writes microsecond pcap, which every tool reads. When the name ends in .pcapng, or one link type is not enough,
 * it writes pcapng with nanoseconds. A link type may have FCS bits added, as in pcap's own field.
 */
export function createCaptureWriter(file: Output, linkTypes: readonly number[]): CaptureWriter {
  const types = linkTypes.length > 0 ? [...new Set(linkTypes)] : [LinkType.Ethernet];
  return types.length > 1 || /\.pcapng$/i.test(file.path) ? pcapngWriter(file, types) : pcapWriter(file, types[0]);
}
