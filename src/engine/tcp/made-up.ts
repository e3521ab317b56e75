// A generated TCP packet has no captured frame to refer to, so its reference holds what its headers would say.

export interface MadeUpTcp {
  /** The link and flow of the connection's data. */
  readonly way: number;
  readonly flow: number;
  readonly isAck: boolean;
  readonly isEcnCapable: boolean;
  /** Of its first byte, or of the byte that it asks for. */
  readonly offset: number;
}

/** Above the references of any capture. */
const FIRST = 2 ** 52;
const WORD = 2 ** 32;
const FLOWS = 2 ** 16;

export function madeUpFrame({ way, flow, isAck, isEcnCapable, offset }: MadeUpTcp): number {
  return FIRST + (8 * (flow % FLOWS) + 4 * way + 2 * +isAck + +isEcnCapable) * WORD + (offset >>> 0);
}

export function madeUpTcpOf(frame: number): MadeUpTcp | undefined {
  if (frame < FIRST) return undefined;
  const bits = Math.floor((frame - FIRST) / WORD);
  return {
    way: (bits >> 2) & 1,
    flow: bits >> 3,
    isAck: (bits & 2) > 0,
    isEcnCapable: (bits & 1) > 0,
    offset: frame % WORD,
  };
}
