/** A packet as a capture holds it. `data` is shorter than `wireBytes` where a snap length cut it. */
export interface Frame {
  data: Uint8Array;
  /** The original length that its record states, with any header that only the capture has. */
  wireBytes: number;
  linkType: number;
  /** As in `Device`. */
  fcsBits?: number;
}

/** An interface as a capture describes it. A pcap file has one. */
export interface Device {
  readonly index: number;
  readonly name?: string;
  readonly linkType: number;
  /** The upper bits of pcap's link-type field, which describe the frame check sequence; 0 if nothing is said. */
  readonly fcsBits: number;
}

/** In place of `nanos`, for a packet that has no usable timestamp. */
export const NO_STAMP = 1e9;

/** Stamps are whole seconds from 0 to this (the year 2106), and nanoseconds. */
export const LAST_SECOND = 2 ** 32 - 1;

/** Takes the packets of a capture in file order. The bytes in `view` last only for the call. */
export interface FrameSink {
  /** A pcap file or a pcapng section begins. */
  section(): void;
  describe(device: Device): void;
  packet(
    view: DataView,
    offset: number,
    capturedBytes: number,
    wireBytes: number,
    device: Device,
    seconds: number,
    nanos: number,
  ): void;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
