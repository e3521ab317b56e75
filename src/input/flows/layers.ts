import { CUT } from './ether-types.js';
import { Fragment, Headers } from './headers.js';
import { tunnelOf, underTunnel } from './tunnels.js';

/** More tunnels than any network nests. */
const MOST_TUNNELS = 8;

/** The IP headers of a packet, from the outermost to that inside its innermost tunnel. Reused for every packet. */
export class Layers {
  /** Those up to `depth` are the packet's. There is always one more. */
  readonly all = Array.from({ length: MOST_TUNNELS + 2 }, () => new Headers());
  depth = 0;

  /**
   * Reads on from the outermost headers, which are decoded already, as far as there is IP to be read. Returns false if
   * a header inside a tunnel is broken or cut short.
   */
  descend(view: DataView, capturedEnd: number): boolean {
    for (this.depth = 0; this.depth < MOST_TUNNELS; this.depth++) {
      const outer = this.all[this.depth];
      const inner = this.all[this.depth + 1];
      const tunnel = tunnelOf(outer.protocol, outer.sourcePort, outer.destinationPort);
      if (!tunnel || outer.fragment === Fragment.Later) break;
      const statedEnd = outer.ipBytes > 0 ? outer.ipOffset + outer.ipBytes : capturedEnd + 1;
      const end = Math.min(capturedEnd, statedEnd);
      inner.clear();
      const ip = underTunnel(view, outer.transportOffset, end, tunnel, inner);
      // What is all there and too short to hold a packet is a keepalive, or no tunnel at all.
      if (ip < 0) return ip !== CUT || statedEnd <= capturedEnd;
      if (inner.vlan < 0) inner.vlan = outer.vlan;
      if (inner.decodeIp(view, ip, end)) continue;
      if (inner.version !== 0) this.depth++;
      return false;
    }
    return true;
  }
}
