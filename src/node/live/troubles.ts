import { counted, formatPercent, formatTime } from '../../common/format.js';
import type { LiveResult, RunResult } from '../../run/result.js';
import type { Study } from '../../run/study.js';
import type { End } from './ends/end.js';
import type { LiveRun } from './session.js';

/** Lateness beyond this is no longer small beside the delays that a scheduler decides. */
const LATE_NS = 5e6;
/** The part of a run in which reading may lag. Senders' bursts alone make it lag for less. */
const MOST_UNREAD = 0.4;

/** Warnings of all that makes a live run differ from the link that was asked for. */
export function troublesOf(runs: readonly LiveRun[], farEnds: readonly End[]): string[] {
  return runs.flatMap(({ live, direction }, way) =>
    troubles(live, farEnds[way].unsentCause).map((text) => (direction ? `${direction}: ${text}` : text)),
  );
}

/** Replies are often a little larger than requests without being a download. */
const DOWNLOAD_SHARE = 0.55;

/** Warns if most bytes went the way that a single link does not shape. */
export function warnOfWayBack({ scenario, warn }: Study, runs: readonly RunResult[]): void {
  const back = runs.reduce((sum, { live }) => sum + (live?.back?.bytes ?? 0), 0);
  const there = runs.flatMap(({ flows }) => flows).reduce((sum, { bytes }) => sum + bytes, 0);
  if (back <= DOWNLOAD_SHARE * (back + there)) return;
  warn(
    `${formatPercent(back / (back + there))} of the bytes went from the server to the client, a way that ` +
      `${scenario.reverse?.rate ? 'no scheduler acts on' : 'a single rate does not shape'}; to shape both ways, give --up and --down`,
  );
}

function troubles(live: LiveResult, unsentCause: string): string[] {
  const {
    durationNs,
    unreadNs = 0,
    stalls,
    stalledNs,
    latenessNs,
    kernelDrops,
    unplayed,
    malformed,
    unsent,
    crowdedOut,
  } = live;
  const cure = 'lower the rate, or free a core';
  return [
    stalls > 0 &&
      `the machine could not keep up: in ${counted(stalls, 'stall')} it was behind for ${formatTime(stalledNs)}, and packets left up to ` +
        `${formatTime(latenessNs.max)} late, so the delays, drops and rates are partly its doing, and the guarantee is not checked; ${cure}`,
    stalls === 0 &&
      latenessNs.p99 > LATE_NS &&
      `the machine could not keep time: 1% of packets left ${formatTime(latenessNs.p99)} or more late; ${cure}`,
    unreadNs > MOST_UNREAD * durationNs &&
      `the link is faster than the machine: for ${formatTime(unreadNs)} of ${formatTime(durationNs)} packets waited in the kernel, ` +
        'where reservations have no effect and their delay is not measured; lower the rate',
    kernelDrops &&
      `the kernel dropped ${counted(kernelDrops, 'packet')} at ${live.from} before they could be read, ` +
        'and the results leave them out; send less, or free a core',
    unplayed &&
      `${counted(unplayed, 'packet')} of ${live.from} fell due but had not been played by the end, and the results leave them out; use "fairlink run"`,
    malformed && `${counted(malformed, 'packet')} had malformed headers`,
    unsent && `${counted(unsent, 'packet')} crossed the link but did not reach ${live.to}: ${unsentCause}`,
    crowdedOut && `${counted(crowdedOut, 'packet')} found no free queue and joined "other"; raise --top`,
  ].filter((warning) => typeof warning === 'string');
}
