import { nsPerByte } from './time.js';

const FIELDS = 4;
const ANCHOR = 0;
const BYTES = 1;
const NS_PER_BYTE = 2;

/**
 * A clock for each flow, which a packet of length L advances by L/r. A clock is kept as an anchor plus the bytes sent
 * since, so that rounding does not build up however long the flow stays ahead.
 */
export class VirtualClocks {
  private readonly fields: Float64Array;

  constructor(flows: readonly { readonly rate: number }[]) {
    this.fields = new Float64Array(flows.length * FIELDS);
    flows.forEach(({ rate }, flow) => {
      this.fields[flow * FIELDS + NS_PER_BYTE] = nsPerByte(rate);
    });
  }

  time(flow: number): number {
    return this.fields[flow * FIELDS + ANCHOR] + this.duration(flow, this.fields[flow * FIELDS + BYTES]);
  }

  /** L/r */
  duration(flow: number, bytes: number): number {
    return bytes * this.fields[flow * FIELDS + NS_PER_BYTE];
  }

  /** clock = max(earliest, clock) + L/r. Returns the new time. */
  advance(flow: number, earliest: number, bytes: number): number {
    if (earliest > this.time(flow)) this.set(flow, earliest);
    this.fields[flow * FIELDS + BYTES] += bytes;
    return this.time(flow);
  }

  /** Takes back an `advance`. */
  refund(flow: number, bytes: number): void {
    this.fields[flow * FIELDS + BYTES] -= bytes;
  }

  set(flow: number, time: number): void {
    this.fields[flow * FIELDS + ANCHOR] = time;
    this.fields[flow * FIELDS + BYTES] = 0;
  }

  rebase(ns: number): void {
    for (let anchor = ANCHOR; anchor < this.fields.length; anchor += FIELDS) this.fields[anchor] -= ns;
  }
}
