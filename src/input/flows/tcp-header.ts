// RFC 9293, section 3.1, and the timestamps of RFC 7323.

import type { Headers } from './headers.js';
import { Protocol, Tcp } from './protocols.js';

const Option = { End: 0, Padding: 1, Timestamps: 8 } as const;

export interface TcpHeader {
  readonly sequence: number;
  readonly acknowledged: number;
  readonly flags: number;
  readonly payload: number;
  /** Its own timestamp and the one that it echoes, if it has them and they were captured. */
  readonly stamps: readonly [own: number, echoed: number] | undefined;
}

/** Of a whole, unfragmented TCP packet of `wireBytes`, if enough of it was captured. */
export function readTcpHeader(view: DataView, headers: Headers, wireBytes: number): TcpHeader | undefined {
  const { protocol, fragment, sourcePort, transportOffset: tcp, ipOffset, ipBytes } = headers;
  if (protocol !== Protocol.tcp || fragment || sourcePort < 0 || tcp + 14 > view.byteLength) return undefined;
  const data = tcp + 4 * (view.getUint8(tcp + Tcp.Offset) >> 4);
  const payload = (ipBytes ? ipOffset + ipBytes : wireBytes) - data;
  if (data < tcp + Tcp.LeastBytes || payload < 0) return undefined;
  return {
    sequence: view.getInt32(tcp + Tcp.Sequence),
    acknowledged: view.getInt32(tcp + 8),
    flags: view.getUint8(tcp + Tcp.Flags),
    payload,
    stamps: stampsIn(view, tcp + Tcp.LeastBytes, Math.min(data, view.byteLength)),
  };
}

function stampsIn(view: DataView, start: number, end: number): TcpHeader['stamps'] {
  for (let at = start; at + 10 <= end; ) {
    const kind = view.getUint8(at);
    if (kind === Option.Timestamps) return [view.getInt32(at + 2), view.getInt32(at + 6)];
    if (kind === Option.End) break;
    at += kind === Option.Padding ? 1 : Math.max(2, view.getUint8(at + 1));
  }
  return undefined;
}
