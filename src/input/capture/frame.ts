/** A packet as a capture holds it. `data` is shorter than `wireBytes` where a snap length cut it. */
export interface Frame {
  data: Uint8Array;
  wireBytes: number;
  linkType: number;
}

/** In place of `nanos`, for a packet that has no usable timestamp. */
export const NO_STAMP = 1e9;

/** Stamps are whole seconds from 0 to this (the year 2106), and nanoseconds. */
export const LAST_SECOND = 2 ** 32 - 1;

/** Takes the packets of a capture in file order. The bytes in `view` last only for the call. */
export interface FrameSink {
  packet(
    view: DataView,
    offset: number,
    capturedBytes: number,
    wireBytes: number,
    linkType: number,
    seconds: number,
    nanos: number,
  ): void;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
