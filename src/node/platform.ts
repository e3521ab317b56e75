import type { Platform } from '../input/platform.js';
import { gunzip } from './files/gzip.js';
import { ScratchFile } from './files/scratch-file.js';

export const NODE: Platform = { scratch: () => new ScratchFile(), gunzip };
