import type { MadeUpTcp } from '../../engine/tcp/made-up.js';
import { TCP_HEADER_BYTES } from '../../engine/traffic/schema.js';
import { TcpFlag } from '../flows/protocols.js';
import { sealIpv4Header } from './checksum.js';
import { type Frame, viewOf } from './frame.js';
import { LinkType } from './link-types.js';

/** Two locally administered addresses, and the type of IPv4. */
const ETHERNET_HEADER = [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 8, 0];
const IP_BYTES = 20;
const UDP = { protocol: 17, bytes: 8, port: 9 };
const TCP = { protocol: 6, bytes: TCP_HEADER_BYTES - IP_BYTES, port: 5001 };
const ECT_0 = 2;
const HOSTS = 254;
const FIRST_SOURCE_PORT = 49152;

/**
 * Headers for a packet that has no content of its own: UDP between documentation addresses (RFC 5737), with one
 * 5-tuple a flow. Flow 0 comes from 192.0.2.1, flow 1 from 192.0.2.2. `linkType` is Ethernet or raw IP.
 */
export function syntheticFrame(flow: number, wireBytes: number, linkType: number, isReply = false): Frame {
  const { frame, transport, transportBytes } = addressed(UDP, flow, wireBytes, linkType, isReply, 0);
  transport.setUint16(4, transportBytes);
  return frame;
}

/** The same for generated TCP, whose sequence numbers count from 1. It is raw IP, since its size counts no link header. */
export function syntheticTcpFrame({ way, flow, isAck, isEcnCapable, offset }: MadeUpTcp, wireBytes: number): Frame {
  const kind = { ...TCP, port: TCP.port + way };
  const { frame, transport } = addressed(kind, flow, wireBytes, LinkType.Raw, way !== +isAck, isEcnCapable ? ECT_0 : 0);
  transport.setUint32(4, 1 + (isAck ? 0 : offset));
  transport.setUint32(8, 1 + (isAck ? offset : 0));
  transport.setUint16(12, (TCP.bytes << 10) | TcpFlag.ack);
  transport.setUint16(14, 0xffff);
  return frame;
}

function addressed(
  { protocol, bytes, port }: typeof UDP,
  flow: number,
  wireBytes: number,
  linkType: number,
  isReply: boolean,
  ecn: number,
): { frame: Frame; transport: DataView; transportBytes: number } {
  const link = linkType === LinkType.Ethernet ? ETHERNET_HEADER : [];
  const ip = link.length;
  const data = new Uint8Array(ip + IP_BYTES + bytes);
  const ipBytes = Math.max(IP_BYTES + bytes, Math.min(wireBytes - ip, 0xffff));
  data.set(link);
  data.set([0x45, ecn, ipBytes >> 8, ipBytes, 0, 0, 0x40, 0, 64, protocol], ip);
  data.set([192, 0, 2, 1 + (flow % HOSTS)], ip + (isReply ? 16 : 12));
  data.set([198, 51, 100, 1], ip + (isReply ? 12 : 16));
  sealIpv4Header(viewOf(data), ip);
  const transport = viewOf(data.subarray(ip + IP_BYTES));
  transport.setUint16(isReply ? 2 : 0, FIRST_SOURCE_PORT + Math.floor(flow / HOSTS));
  transport.setUint16(isReply ? 0 : 2, port);
  const frame = { data: data.subarray(0, wireBytes), wireBytes, linkType };
  return { frame, transport, transportBytes: ipBytes - IP_BYTES };
}
