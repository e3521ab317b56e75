// Tunnels, each as a function from an IP packet to the IP packet that carries it.
import { bytes, ethernet, ipv4, ipv6, MACS, u16 } from '../capture/packets.js';

const ENDS = { src: '192.0.2.1', dst: '192.0.2.2' };
const is6 = (ip) => ip[0] >> 4 === 6;
const typeOf = (ip) => (is6(ip) ? '86dd' : '0800');

export const over4 = (proto, ...parts) => ipv4({ ...ENDS, proto }, bytes(...parts));
export const over6 = (proto, ...parts) => ipv6({ src: 'fd00::a', dst: 'fd00::b', proto }, bytes(...parts));
const datagram = (port, ...parts) => bytes(u16(50000), u16(port), u16(8 + bytes(...parts).length), '0000', ...parts);
const gtp = (flags, ...parts) => datagram(2152, [flags, 255], u16(bytes(...parts).length), '00000001', ...parts);

export const TUNNELS = {
  VXLAN: (ip, over = over4) => over(17, datagram(4789, '08000000 00000100', ethernet(ip))),
  "VXLAN on Linux's port": (ip, over = over4) => over(17, datagram(8472, '08000000 00000100', ethernet(ip))),
  'VXLAN with a VLAN': (ip, over = over4) =>
    over(17, datagram(4789, '08000000 00000100', MACS, '8100 0007', typeOf(ip), ip)),
  'VXLAN-GPE': (ip, over = over4) => over(17, datagram(4790, '0c0000', [is6(ip) ? 2 : 1], '00000100', ip)),
  'VXLAN-GPE with NSH': (ip, over = over4) =>
    over(17, datagram(4790, '0c000004 00000100', '0fc2 0203 000001ff', ethernet(ip))),
  Geneve: (ip, over = over4) => over(17, datagram(6081, '0000', typeOf(ip), '00000100', ip)),
  'Geneve with options': (ip, over = over4) =>
    over(17, datagram(6081, '0200 6558 00000100', 'ffff0101 00000000', ethernet(ip))),
  GRE: (ip, over = over4) => over(47, '0000', typeOf(ip), ip),
  'GRE with checksum, key and sequence': (ip, over = over4) =>
    over(47, 'b000', typeOf(ip), '00000000 00000001 00000002', ip),
  NVGRE: (ip, over = over4) => over(47, '2000 6558 00000100', ethernet(ip)),
  'MPLS in GRE': (ip, over = over4) => over(47, '0000 8847 00002140', ip),
  PPTP: (ip, over = over4) =>
    over(47, '3081 880b', u16(ip.length + 4), '0001 00000001 00000001 ff03 00', [is6(ip) ? 0x57 : 0x21], ip),
  'ERSPAN I': (ip, over = over4) => over(47, '0000 88be', ethernet(ip)),
  'ERSPAN II': (ip, over = over4) => over(47, '1000 88be 00000001 10000001 00000000', ethernet(ip)),
  'ERSPAN III': (ip, over = over4) => over(47, '1000 22eb 00000001 20000001 00000000 00000000', ethernet(ip)),
  'ERSPAN III with a subheader': (ip, over = over4) =>
    over(47, '1000 22eb 00000001 20000001 00000000 00000001 0c000000 00000000', ethernet(ip)),
  'IP in IP': (ip, over = over4) => over(is6(ip) ? 41 : 4, ip),
  'GTP-U': (ip, over = over4) => over(17, gtp(0x30, ip)),
  // Without the E flag, the field for the next extension means nothing.
  'GTP-U with a sequence number': (ip, over = over4) => over(17, gtp(0x32, '0001 00 85', ip)),
  'GTP-U with extensions': (ip, over = over4) => over(17, gtp(0x34, '0000 00 85', '01 1001 40', '01 0868 00', ip)),
};
