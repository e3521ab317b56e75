// Background service. J. W.-S. Liu, "Real-Time Systems", 2000, section 7.1.
//
// The flow has no budget, and is served only when nothing else wants the link.
import { Server } from '../server.js';

export class Background extends Server {}
