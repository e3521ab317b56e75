// Settles the local side of a capture: given, or worked out.

import { InputError, type Warn } from '../common/errors.js';
import { formatPercent } from '../common/format.js';
import { Conversations } from '../input/flows/conversations.js';
import type { Headers } from '../input/flows/headers.js';
import { Matcher } from '../input/flows/match.js';
import { prefixOf } from '../input/flows/sides.js';
import { eachStream } from '../input/trace/each-stream.js';
import type { Trace } from '../input/trace/trace.js';
import type { Scenario } from '../scenario/scenario.js';

/** Enough streams to tell who talks to whom. */
const MOST_SURVEYED = 20_000;
/** Less than this part of the traffic may be left out for want of a side. */
const NEGLIGIBLE = 0.01;

/** Visits the first streams of a capture. The bytes of a sample are not known, so its packets stand in for them. */
export function survey(
  { streams, keys }: Trace,
  visit: (headers: Headers, packets: number, bytes: number) => void,
  most = MOST_SURVEYED,
): void {
  if (!streams) return;
  eachStream(
    streams,
    ({ headers }, packets, id) => visit(headers, packets, streams.isSample ? packets : keys.bytes[id]),
    most,
  );
}

export function conversationsOf(trace: Trace, most?: number): Conversations {
  const conversations = new Conversations();
  survey(trace, (headers, packets, bytes) => conversations.add(headers, packets, bytes), most);
  return conversations;
}

export function localOf({ local, document }: Scenario, trace: Trace, name: string, warn: Warn): readonly string[] {
  const place = local ? document.place(['local']) : document.optionAt?.(['up', 'rate']) ? name : document.place(['up']);
  if (!trace.streams) {
    throw new InputError(
      `${place}: a CSV with a flow column has no addresses to tell up from down; give one --rate, or the capture`,
    );
  }
  if (trace.packets === 0) return local ?? [];
  const conversations = conversationsOf(trace);
  const side = local ?? conversations.guessLocal();
  const refuse = (where: string, likely: string): never => {
    throw new InputError(`${place}: cannot tell which side is local${where}; name it with --local. ${likely}`);
  };
  if (side.length === 0) refuse('', conversations.likelySides());
  const unsided = conversations.unsided(side);
  if (unsided && unsided.share < 1) {
    const { family, share, likely } = unsided;
    if (!local && share > NEGLIGIBLE) refuse(` in ${family}, beside ${side.join(', ')}`, likely);
    warn(
      `${place}: no ${family} address is local, so ${formatPercent(share)} of the traffic is left out; add one to --local. ${likely}`,
    );
  }
  const absent = absentOf(local ?? [], trace);
  if (absent.length > 0 && absent.length < side.length)
    warn(`${place}: ${name} has no packet of ${absent.join(' or ')}`);
  return side;
}

function absentOf(entries: readonly string[], trace: Trace): string[] {
  if (trace.keys.count > MOST_SURVEYED) return [];
  const unseen = new Map(entries.map((entry) => [prefixOf(entry), new Matcher({ host: [prefixOf(entry)] })]));
  survey(trace, (headers) => {
    for (const [prefix, matcher] of unseen) if (matcher.matches(headers)) unseen.delete(prefix);
  });
  return [...unseen.keys()];
}
