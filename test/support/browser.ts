import { spawnSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { needs } from './needs.js';

const executablePath = spawnSync('sh', ['-c', 'command -v chromium || command -v chromium-browser'], {
  encoding: 'utf8',
}).stdout?.trim();
const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((what) => `--disable-${what}`);

/** A headless Chromium, which the caller closes. Skips the test if there is none. */
export function openBrowser(context) {
  needs(context, executablePath, 'chromium');
  return chromium.launch({ executablePath, args: QUIET });
}
