// Turns the TCP connections of a capture into transfers, for senders that react.

import { InputError, type Warn } from '../../common/errors.js';
import { counted, formatCount, formatTime } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { NO_FRAME } from '../../engine/link/arrivals.js';
import { grown } from '../../engine/structures/grow.js';
import { DEFAULT_RTT_NS, INITIAL_WINDOW, mostWindowOn, type Parcel, type Transfer } from '../../engine/tcp/transfer.js';
import { viewOf } from '../../input/capture/frame.js';
import { FlowKeys } from '../../input/flows/flow-keys.js';
import { Layers } from '../../input/flows/layers.js';
import { TcpFlag } from '../../input/flows/protocols.js';
import { readTcpHeader } from '../../input/flows/tcp-header.js';
import type { Trace } from '../../input/trace/trace.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Feed } from '../feed.js';
import { Cursor } from './cursor.js';
import { CapturedDirection } from './direction.js';

/** One half of a round trip that is shorter than this is that of a host beside the capturing point. */
const NEARBY_NS = 1e6;
const LEAST_RTT_NS = 1000;

type Connection = readonly [CapturedDirection, CapturedDirection];

export interface CapturedTransfers {
  readonly transfers: readonly Transfer[];
  /** For each link, 1 for each of its arrivals that the senders and receivers take the place of. */
  readonly replaced: readonly Uint8Array[];
}

export function capturedTransfers(
  scenario: Scenario,
  trace: Trace,
  feeds: readonly Feed[],
  warn: Warn,
): CapturedTransfers {
  const place = scenario.document.place(['react']);
  if (trace.format === 'csv')
    throw new InputError(`${place}: a CSV has no sequence numbers to react by; give the capture`);
  const { connections, replaced } = readConnections(scenario, trace, feeds);
  if (connections.length === 0)
    warn(
      `${place}: the capture has no TCP to react; it needs a snap length that keeps TCP's flags, a tunnel needs --inner, and QUIC is not modelled`,
    );
  const shown = connections.map(roundTripOf);
  const known = shown.flatMap((rtt) => rtt ?? []).sort((a, b) => a - b);
  const usual = known[known.length >> 1] ?? DEFAULT_RTT_NS;
  const guessed = connections.filter(
    (each, index) => !shown[index] && each.some(({ segments }) => segments.length > INITIAL_WINDOW),
  );
  if (guessed.length > 0 && !scenario.rtt) {
    warn(
      `${place}: the capture does not show the round trip of ${counted(guessed.length, 'connection')}, so ${formatTime(usual)} is taken; set it with --rtt`,
    );
  }
  const transfers = connections.flatMap((each, index) =>
    transfersOf(each, shown[index] ?? scenario.rtt ?? usual, scenario, feeds),
  );
  return { transfers, replaced };
}

function readConnections(
  { inner, document }: Scenario,
  trace: Trace,
  feeds: readonly Feed[],
): { connections: Connection[]; replaced: Uint8Array[] } {
  const cursors = feeds.map((feed, way) => new Cursor(feed.arrivals(), way));
  const replaced = feeds.map(() => new Uint8Array(1024));
  const [layers, tuples] = [new Layers(), new FlowKeys('5tuple')];
  const connections: Connection[] = [];
  /** By 5-tuple: its direction, and the other. */
  const open = new Map<number, Connection>();
  let count = 0;

  const take = (parcel: Parcel): boolean => {
    const { data, linkType, wireBytes } = trace.frame(parcel.frame);
    const view = viewOf(data);
    layers.depth = 0;
    if (layers.all[0].decode(view, 0, data.length, linkType) && inner) layers.descend(view, data.length);
    const headers = layers.all[layers.depth];
    const tcp = readTcpHeader(view, headers, wireBytes);
    if (!tcp) return false;
    const tuple = tuples.of(headers);
    let pair = open.get(tuple);
    if (!pair || pair[0].isReopenedBy(tcp)) {
      pair = [new CapturedDirection(), new CapturedDirection()];
      connections.push(pair);
      headers.turnAround();
      open.set(tuples.of(headers), [pair[1], pair[0]]).set(tuple, pair);
    }
    const isSegment = pair[0].take(parcel, tcp);
    const isBare = !isSegment && tcp.payload === 0 && !(tcp.flags & TcpFlag.rst);
    return pair[1].takeAnswer(parcel, tcp, isBare) || isSegment;
  };

  for (;;) {
    const cursor = cursors.reduce((a, b) => (b.time < a.time ? b : a));
    if (cursor.time === Infinity) return { connections, replaced };
    const { way, ordinal } = cursor;
    const parcel = cursor.parcel();
    cursor.next();
    if (parcel.frame === NO_FRAME || !take(parcel)) continue;
    if (ordinal >= replaced[way].length) replaced[way] = grown(replaced[way], ordinal + 1);
    replaced[way][ordinal] = 1;
    if (++count <= LIMITS.reactingPackets) continue;
    const limit = formatCount(LIMITS.reactingPackets);
    throw new InputError(
      `${document.place(['react'])}: at most ${limit} packets can react; take a part of the capture with --duration`,
    );
  }
}

/** The two halves add up to the same wherever the capture was taken. */
function roundTripOf([one, other]: Connection): number | undefined {
  const half = Math.min(one.answerNs, other.answerNs);
  const shown = [
    one.answerNs + other.answerNs,
    Math.min(one.afterSynNs, other.afterSynNs),
    half > NEARBY_NS ? half : Infinity,
  ];
  const rtt = shown.find((each) => each < Infinity);
  return rtt === undefined ? undefined : Math.max(rtt, LEAST_RTT_NS);
}

function transfersOf(
  connection: Connection,
  capturedRttNs: number,
  { cc = 'cubic', rtt = capturedRttNs }: Scenario,
  feeds: readonly Feed[],
): Transfer[] {
  const [one, other] = connection;
  const part = one.answerNs / (one.answerNs + other.answerNs);
  const firstOutPart = Number.isNaN(part) ? +(one.answerNs === Infinity) : part;
  const transfers: Transfer[] = [];
  for (const direction of connection.toSorted((a, b) => (a.opening & TcpFlag.ack) - (b.opening & TcpFlag.ack))) {
    const { segments, opening } = direction;
    if (segments.length === 0) continue;
    const outPart = direction === one ? firstOutPart : 1 - firstOutPart;
    const hasSyn = Boolean(opening & TcpFlag.syn);
    direction.close(capturedRttNs, capturedRttNs * (1 - outPart));
    transfers.push({
      segment: (index) => segments[index],
      ack: (count) => direction.ack(count),
      outNs: rtt * outPart,
      backNs: rtt * (1 - outPart),
      cc,
      mostWindow: mostWindowOn(feeds[segments[0].way].line.rate, rtt),
      hasSyn,
      follows: hasSyn && transfers[0]?.hasSyn ? transfers[0] : undefined,
      stop: Infinity,
      end: Infinity,
    });
  }
  return transfers;
}
