// Deferrable server. J. P. Lehoczky, L. Sha and J. K. Strosnider, "Enhanced Aperiodic Responsiveness in Hard Real-Time
// Environments", RTSS 1987; under edf, T. M. Ghazalie and T. P. Baker, 1995 (see deadline-sporadic.ts).
//
// The budget is set to full at each multiple of the period, and is used only by sending. It can therefore be spent at
// the end of one period and again at the start of the next: the double hit.
import { PeriodicServer } from './periodic.js';

export class Deferrable extends PeriodicServer {}
