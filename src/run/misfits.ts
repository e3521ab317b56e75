// Where the question that a scenario asks is far from what the user's network would do, these say so and name the cure.

import type { Warn } from '../common/errors.js';
import { counted, formatPercent, formatTime } from '../common/format.js';
import type { FlowResult } from '../engine/catalog.js';
import type { LinkSettings } from '../engine/link/settings.js';
import { FlowKeys } from '../input/flows/flow-keys.js';
import { Protocol } from '../input/flows/protocols.js';
import { Sides } from '../input/flows/sides.js';
import { eachStream } from '../input/trace/each-stream.js';
import type { Trace } from '../input/trace/trace.js';
import type { Classification } from './classification.js';
import { conversationsOf, survey } from './local-side.js';
import { OTHER } from './plan.js';
import type { RunResult } from './result.js';
import type { Traffic } from './traffic.js';

/** ACKs alone are a third of a transfer's packets. */
const ANSWERING_SHARE = 0.03;
/** Every run with one link pays for this look. */
const STREAMS_SURVEYED = 2000;
const MANY_FLOWS = 10;
/** A real sender would have slowed down long before so much was lost or marked, or waited so long. */
const TELLING = { lostPart: 0.01, lostPackets: 3, delayNs: 50e6, packets: 30 };
/** Few real buffers hold so much. */
const BLOATED_NS = 500e6;

export function hasBothDirections(trace: Trace): boolean {
  const conversations = conversationsOf(trace, STREAMS_SURVEYED);
  if (conversations.answeringShare >= ANSWERING_SHARE) return true;
  const local = conversations.guessLocal();
  if (local.length === 0) return false;
  const sides = new Sides(local);
  const counts = { up: 0, down: 0, neither: 0 };
  survey(trace, (headers, packets) => (counts[sides.directionOf(headers) ?? 'neither'] += packets), STREAMS_SURVEYED);
  return Math.min(counts.up, counts.down) > ANSWERING_SHARE * (counts.up + counts.down + counts.neither);
}

export function warnOfSharedLink(trace: Trace, name: string, warn: Warn): void {
  if (!hasBothDirections(trace)) return;
  warn(
    `${name}: both directions share one link here, so packets also wait behind those going the other way; ` +
      'for a link each way, as on a real line, give --up RATE --down RATE',
  );
}

/** Where a replay has treated recorded TCP in a way that its senders would have answered to. */
export function warnOfOpenLoop(
  { trace: { streams, format }, name }: Traffic,
  runs: readonly RunResult[],
  warn: Warn,
): void {
  const lostOf = ({ dropped, marked = 0 }: FlowResult): number => dropped + marked;
  const losesMuch = (flow: FlowResult): boolean =>
    lostOf(flow) >= Math.max(TELLING.lostPackets, TELLING.lostPart * flow.packets);
  const isHurt = (flow: FlowResult): boolean =>
    losesMuch(flow) || (flow.packets >= TELLING.packets && flow.delayNs.p99 > TELLING.delayNs);
  if (!streams || !runs.some(({ flows }) => flows.some(isHurt))) return;
  const withTcp = new Set<string>();
  eachStream(
    streams,
    ({ key, downKey, headers }) => {
      if (headers.protocol === Protocol.tcp) withTcp.add(streams.flowName(key)).add(streams.flowName(downKey));
    },
    STREAMS_SURVEYED,
  );
  const names = new Set(runs.flatMap(({ flows, classes = [] }) => [...flows, ...classes].map((each) => each.name)));
  if ([...withTcp].some((each) => !names.has(each))) withTcp.add(OTHER);
  // The flows that a class's rule makes are named after it.
  const carriesTcp = ({ name }: FlowResult): boolean =>
    !/(^|\/)(udp|icmp\w*) /.test(name) && (withTcp.has(name) || withTcp.has(name.split('/')[0]));
  const hurt = runs.flatMap(({ label, flows }) =>
    flows.filter((flow) => isHurt(flow) && carriesTcp(flow)).map((flow) => ({ label, flow })),
  );
  if (hurt.length === 0) return;
  const { label, flow } = hurt.reduce((a, b) => (b.flow.bytes > a.flow.bytes ? b : a));
  const fate = losesMuch(flow)
    ? `has ${formatPercent(lostOf(flow) / flow.packets)} of its packets ${flow.marked ? 'dropped or marked' : 'dropped'}`
    : `waits ${formatTime(flow.delayNs.p99)}`;
  const cure = format === 'csv' ? 'give the capture and --react' : 'add --react';
  warn(
    `${name}: under ${label}, recorded TCP ${fate} and does not slow down, as real TCP would; for what the link would really do, ${cure}`,
  );
}

/** Where reacting TCP did not finish, or filled a queue that no real link has. */
export function warnOfTransfers({ label, flows }: RunResult, { buffer, sharedBuffer }: LinkSettings, warn: Warn): void {
  const unfinished = flows.find(({ completionNs }) => completionNs === null);
  if (unfinished)
    warn(`under ${label}, "${unfinished.name}" did not get all its data through; give it more time, or less loss`);
  const isBloated = ({ goodputBps, dropped, marked, delayNs }: FlowResult): boolean =>
    Boolean(goodputBps) && !dropped && !marked && delayNs.p50 > BLOATED_NS;
  if (buffer || sharedBuffer || !flows.some(isBloated)) return;
  warn(
    'TCP keeps lengthening a queue that has no limit, and so the delays; give the link its real --buffer, or --codel',
  );
}

/** `hidden` counts the flows that --top left out. Those that no rule matches are known from a sample. */
export function warnOfHiddenFlows(
  { flowBy, rules }: Classification,
  { streams }: Trace,
  hidden: number,
  warn: Warn,
): void {
  const unmatched = new FlowKeys('5tuple');
  let count = hidden;
  if (streams && !flowBy) {
    eachStream(streams, ({ key, headers }) => {
      if (key === rules.length) count = Math.max(count, unmatched.of(headers) + 1);
    });
  }
  if (count < MANY_FLOWS) return;
  warn(
    `"other" is ${flowBy ? '' : 'at least '}${counted(count, 'flow')} in one queue, where light ones wait behind the rest; ` +
      'for a queue each and readable tables, give --top all --group-by kind',
  );
}
