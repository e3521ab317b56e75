import { sealIpv4Header } from './checksum.js';
import { type Frame, viewOf } from './frame.js';
import { LinkType } from './link-types.js';

/** Two locally administered addresses, and the type of IPv4. */
const ETHERNET_HEADER = [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 8, 0];
const IP_AND_UDP_BYTES = 28;
const HOSTS = 254;
const FIRST_SOURCE_PORT = 49152;
const DISCARD_PORT = 9;

/**
 * Headers for a packet that has no content of its own: UDP between documentation addresses (RFC 5737), with one
 * 5-tuple a flow. Flow 0 comes from 192.0.2.1, flow 1 from 192.0.2.2. `linkType` is Ethernet or raw IP.
 */
export function syntheticFrame(flow: number, wireBytes: number, linkType: number, isReply = false): Frame {
  const link = linkType === LinkType.Ethernet ? ETHERNET_HEADER : [];
  const ip = link.length;
  const data = new Uint8Array(ip + IP_AND_UDP_BYTES);
  const view = viewOf(data);
  const ipBytes = Math.max(IP_AND_UDP_BYTES, Math.min(wireBytes - ip, 0xffff));
  data.set(link);
  data.set([0x45, 0, ipBytes >> 8, ipBytes, 0, 0, 0x40, 0, 64, 17], ip);
  data.set([192, 0, 2, 1 + (flow % HOSTS)], ip + (isReply ? 16 : 12));
  data.set([198, 51, 100, 1], ip + (isReply ? 12 : 16));
  sealIpv4Header(view, ip);
  view.setUint16(ip + (isReply ? 22 : 20), FIRST_SOURCE_PORT + Math.floor(flow / HOSTS));
  view.setUint16(ip + (isReply ? 20 : 22), DISCARD_PORT);
  view.setUint16(ip + 24, ipBytes - 20);
  return { data: data.subarray(0, wireBytes), wireBytes, linkType };
}
