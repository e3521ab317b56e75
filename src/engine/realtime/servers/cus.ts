// Constant utilization server. Z. Deng, J. W.-S. Liu and J. Sun, "A Scheme for Scheduling Hard Real-Time Applications
// in Open System Environment", Euromicro Workshop on Real-Time Systems, 1997.
//
// The same deadlines as TBS, but the server is never replenished before its previous deadline d.
import { reached, type System } from '../server.js';
import { BandwidthServer } from './bandwidth.js';

export class ConstantUtilization extends BandwidthServer {
  protected mayGrant(system: System): boolean {
    return reached(this.deadline, system);
  }

  override nextEventAt(system: System): number {
    return this.head && this.budget === 0 && system.serving !== this ? this.deadline : super.nextEventAt(system);
  }
}
