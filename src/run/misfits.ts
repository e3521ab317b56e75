// Where the question that a scenario asks is far from what the user's network would do, these say so and name the cure.

import type { Warn } from '../common/errors.js';
import { counted } from '../common/format.js';
import { FlowKeys } from '../input/flows/flow-keys.js';
import { Stream } from '../input/flows/streams.js';
import type { Trace } from '../input/trace/trace.js';
import type { Classification } from './classification.js';
import { conversationsOf } from './portions.js';

/** ACKs alone are a third of a transfer's packets. */
const ANSWERING_SHARE = 0.03;
const MANY_FLOWS = 10;

export function warnOfSharedLink(trace: Trace, name: string, warn: Warn): void {
  if (conversationsOf(trace).answeringShare < ANSWERING_SHARE) return;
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
  const stream = new Stream();
  let count = hidden;
  for (let id = 0; streams && !flowBy && id < streams.packets.length; id++) {
    if (!streams.packets[id]) continue;
    streams.describe(id, stream);
    if (stream.key === rules.length) count = Math.max(count, unmatched.of(stream.headers) + 1);
  }
  if (count < MANY_FLOWS) return;
  warn(
    `"other" is ${flowBy ? '' : 'at least '}${counted(count, 'flow')} in one queue, where light ones wait behind the rest; ` +
      'for a queue each and readable tables, give --top all --group-by kind',
  );
}
