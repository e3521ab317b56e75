// A server's TCP ends at the gateway, whose own simpler TCP sends a download across the link.

import type { Warn } from '../../../common/errors.js';
import { formatBytes, formatRate } from '../../../common/format.js';
import type { Plan } from '../../../run/plan.js';
import type { RunResult } from '../../../run/result.js';
import type { GatewayName } from './gateway.js';

/** slirp4netns does not scale TCP's window. */
const SLIRP_WINDOW_BYTES = 65_535;
/** A shorter download would spend most of its time in slow start on a real link too. */
const LEAST_DOWNLOAD_BYTES = 4 * SLIRP_WINDOW_BYTES;

/** Warns where the gateway, and not the link, may have set the pace of a download. */
export function warnOfGateway(gateway: GatewayName, { links }: Plan, down: RunResult, warn: Warn): void {
  const { payload } = down.live ?? {};
  if (!payload) return;
  if (down.flows.some(({ name, dropped }) => dropped > 0 && payload.flows.some((flow) => flow.name === name))) {
    warn(
      `packets were lost on the way down, where TCP's sender is ${gateway}, which recovers far worse than Linux; for a download under loss ` +
        'or in a short queue use "fairlink lab", or tcp: ends with "fairlink live"',
    );
  }
  const roundTripNs = links.reduce((sum, { link }) => sum + (link.delay ?? 0), 0);
  const mostBps = (SLIRP_WINDOW_BYTES * 8e9) / roundTripNs;
  if (gateway !== 'slirp4netns' || mostBps >= links[1].link.rate || payload.bytes < LEAST_DOWNLOAD_BYTES) return;
  warn(
    `slirp4netns has at most ${formatBytes(SLIRP_WINDOW_BYTES)} of a connection under way, so at this delay none can ` +
      `download faster than ${formatRate(mostBps)}; install passt, and give --gateway passt`,
  );
}
