// Where the question that a scenario asks is far from what the user's network would do, these say so and name the cure.

import type { Warn } from '../common/errors.js';
import { counted } from '../common/format.js';
import { FlowKeys } from '../input/flows/flow-keys.js';
import { Sides } from '../input/flows/sides.js';
import { eachStream } from '../input/trace/each-stream.js';
import type { Trace } from '../input/trace/trace.js';
import type { Classification } from './classification.js';
import { conversationsOf, survey } from './local-side.js';

/** ACKs alone are a third of a transfer's packets. */
const ANSWERING_SHARE = 0.03;
/** Every run with one link pays for this look. */
const STREAMS_SURVEYED = 2000;
const MANY_FLOWS = 10;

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
