import type { Warn } from '../../common/errors.js';
import type { Link } from '../../engine/link/link.js';
import { TransferBooks } from '../../engine/measures/transfers.js';
import { Timer } from '../../engine/tcp/clock.js';
import { Network } from '../../engine/tcp/network.js';
import { Sender } from '../../engine/tcp/sender.js';
import { generatedTransfer, type Place, type Transfer } from '../../engine/tcp/transfer.js';
import type { Trace } from '../../input/trace/trace.js';
import { type Scenario, waysOf } from '../../scenario/scenario.js';
import type { Feed } from '../feed.js';
import { type CapturedTransfers, capturedTransfers } from './connections.js';
import { Cursor } from './cursor.js';

/** The TCP of a scenario that reacts. Its links must run together, since each carries the other's acknowledgements. */
export class Reaction {
  static of(scenario: Scenario, trace: Trace | undefined, feeds: readonly Feed[], warn: Warn): Reaction | undefined {
    const captured = scenario.react && trace ? capturedTransfers(scenario, trace, feeds, warn) : undefined;
    const transfers = [...generatedTransfers(scenario, feeds), ...(captured?.transfers ?? [])];
    return transfers.length > 0 ? new Reaction(feeds, transfers, captured?.replaced ?? []) : undefined;
  }

  private constructor(
    private readonly feeds: readonly Feed[],
    private readonly transfers: readonly Transfer[],
    private readonly replaced: CapturedTransfers['replaced'],
  ) {}

  /** Sets up one run on fresh links. Step its network until it is done, and then close its books. */
  start(links: readonly Link[]): { network: Network; close(): TransferBooks } {
    const network = new Network(links);
    const books = new TransferBooks();
    for (const [way, link] of links.entries()) this.feed(network, link, way);
    const senders = new Map(this.transfers.map((transfer) => [transfer, new Sender(network, transfer, books)]));
    for (const [{ follows }, sender] of senders) {
      const opener = follows && senders.get(follows);
      if (opener) opener.follower = sender;
      else sender.start();
    }
    const close = (): TransferBooks => {
      for (const [transfer, sender] of senders) {
        const first = transfer.segment(0);
        if (first && !sender.isDone) books.unfinished(first);
      }
      return books;
    };
    return { network, close };
  }

  /** All other packets keep their times. */
  private feed(network: Network, link: Link, way: number): void {
    const cursor = new Cursor(this.feeds[way].arrivals(), way);
    const timer = new Timer(network, () => {
      for (; cursor.time < Infinity; cursor.next()) {
        if (this.replaced[way]?.[cursor.ordinal]) continue;
        if (cursor.time > network.now) break;
        const { flow, bytes, frame, group, traits } = cursor.parcel();
        link.advance(network.now);
        link.offer(flow, bytes, frame, cursor.note, group, traits);
      }
      timer.set(cursor.time);
    });
    timer.set(0);
  }
}

function generatedTransfers(scenario: Scenario, feeds: readonly Feed[]): Transfer[] {
  const placeOf = (way: number, flow: number): Place => ({
    way,
    flow,
    group: feeds[way].groupOfFlow[flow],
    rate: feeds[way].line.rate,
  });
  const answering = new Map(
    waysOf(scenario).flatMap(({ flows }, way) =>
      flows.flatMap(({ answers }, flow) => (answers ? [[answers, placeOf(way, flow)]] : [])),
    ),
  );
  return feeds.flatMap(({ workload: { flows, duration } }, way) =>
    flows.flatMap(({ name, tcp }, flow) => {
      const spec = tcp && { ...tcp, rtt: tcp.rtt ?? scenario.rtt, cc: tcp.cc ?? scenario.cc };
      return spec ? generatedTransfer(spec, placeOf(way, flow), answering.get(name), duration) : [];
    }),
  );
}
