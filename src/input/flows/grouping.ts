import type { GroupBy } from './flow-by.js';
import { FlowKeys, tupleKind, tuplePorts } from './flow-keys.js';
import { FlowTable } from './flow-table.js';
import type { Headers } from './headers.js';
import { kindOf } from './kinds.js';

/** With `bounded`, the connections beyond this many make the counts start afresh. */
const MOST_CONNECTIONS = 200_000;

/** Names the group of a packet: its kind, or its value of a flow key. */
export class Grouping {
  private readonly keys: FlowKeys | undefined;
  private connections = new FlowTable();
  /** The packets and bytes of each connection, side by side. */
  private totals: number[] = [];
  private readonly tails = new Int32Array(6);

  constructor(
    groupBy: GroupBy,
    private readonly bounded = false,
  ) {
    this.keys = groupBy === 'kind' ? undefined : new FlowKeys(groupBy);
  }

  /** Counts traffic towards the kind of its connection. */
  count(headers: Headers, packets: number, bytes: number): void {
    if (this.keys) return;
    if (this.bounded && this.connections.size > MOST_CONNECTIONS)
      [this.connections, this.totals] = [new FlowTable(), []];
    const at = 2 * this.connectionOf(headers);
    this.totals[at] = (this.totals[at] ?? 0) + packets;
    this.totals[at + 1] = (this.totals[at + 1] ?? 0) + bytes;
  }

  nameOf(headers: Headers): string {
    const { keys, totals } = this;
    if (!keys) {
      const at = 2 * this.connectionOf(headers);
      return kindOf(headers, totals[at], totals[at + 1]);
    }
    return keys.nameOf(headers);
  }

  /** The same number for both ways. */
  private connectionOf(headers: Headers): number {
    const { source, destination, sourcePort, destinationPort, tails } = headers;
    const order =
      sourcePort - destinationPort ||
      source - destination ||
      tails[0] - tails[3] ||
      tails[1] - tails[4] ||
      tails[2] - tails[5];
    if (order <= 0) return this.connections.intern(tupleKind(headers), tuplePorts(headers), source, destination, tails);
    for (let word = 0; word < 6; word++) this.tails[word] = tails[(word + 3) % 6];
    const ports = (destinationPort << 16) | (sourcePort & 0xffff);
    return this.connections.intern(tupleKind(headers), ports, destination, source, this.tails);
  }
}
