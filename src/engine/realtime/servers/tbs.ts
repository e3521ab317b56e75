// Total bandwidth server. M. Spuri and G. Buttazzo, "Efficient Aperiodic Service under Earliest Deadline Scheduling",
// RTSS 1994.
//
// A packet of length e gets the deadline max(arrival, d) + e/U as soon as it reaches the head of the queue.
import { BandwidthServer } from './bandwidth.js';

export class TotalBandwidth extends BandwidthServer {
  protected mayGrant(): boolean {
    return true;
  }
}
