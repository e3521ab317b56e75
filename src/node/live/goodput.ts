// Goodput as a receiver would count it, read from the sequence numbers of the TCP segments that cross a way.

import { FlowKeys } from '../../input/flows/flow-keys.js';
import { Fragment, Headers } from '../../input/flows/headers.js';
import { Protocol, Tcp, TcpFlag } from '../../input/flows/protocols.js';
import { LEAST_TRANSFER_BYTES, type Payload, type Transfer } from '../../run/live-result.js';
import { OTHER } from '../../run/plan.js';
import type { Packet } from './packet.js';

/** Beyond these, the oldest connection is forgotten, and further flows count as "other". */
const MOST_CONNECTIONS = 50_000;
const MOST_FLOWS = 4096;
/** With more holes than this, the first counts as filled. */
const MOST_HOLES = 4096;
const NEARLY_ALL = 0.99;

/** A union of intervals, of a stream's bytes or of time. */
class Coverage {
  private readonly parts: [from: number, to: number][] = [];

  get top(): number | undefined {
    return this.parts.at(-1)?.[1];
  }

  /** Returns how much of the interval is new. */
  add(from: number, to: number): number {
    const { parts } = this;
    const last = parts.findLastIndex(([start]) => start <= to);
    const merged: [number, number] = [from, to];
    let [first, fresh] = [last + 1, to - from];
    for (; first > 0 && parts[first - 1][1] >= from; first--) {
      const [start, end] = parts[first - 1];
      fresh -= Math.min(end, to) - Math.max(start, from);
      merged[0] = Math.min(merged[0], start);
      merged[1] = Math.max(merged[1], end);
    }
    parts.splice(first, last + 1 - first, merged);
    if (parts.length > MOST_HOLES) parts.splice(0, 2, [parts[0][0], parts[1][1]]);
    return fresh;
  }
}

/** The payload of some connections, and the time in which any of them was transferring. */
class Tally {
  private readonly all = { bytes: 0, durationNs: 0, times: new Coverage() };
  private readonly large = { bytes: 0, durationNs: 0, times: new Coverage() };

  /** A connection has just delivered `fresh` more of its `bytes`. */
  add({ bytes, since = 0 }: Connection, fresh: number, time: number): void {
    const { all, large } = this;
    all.bytes += fresh;
    all.durationNs += all.times.add(since, time);
    if (bytes < LEAST_TRANSFER_BYTES) return;
    large.bytes += bytes - fresh < LEAST_TRANSFER_BYTES ? bytes : fresh;
    large.durationNs += large.times.add(since, time);
  }

  /** A control connection, such as that of iperf3, outlasts its transfer and must not add to its time. */
  read(): Transfer {
    const { bytes } = this.all;
    const { durationNs } = this.large.bytes >= NEARLY_ALL * bytes ? this.large : this.all;
    return { bytes, durationNs, goodputBps: Math.round((bytes * 8e9) / Math.max(1, durationNs)) };
  }
}

interface Connection {
  /** The sequence number that it was first seen with. */
  readonly opening: number;
  readonly flow: string;
  readonly delivered: Coverage;
  bytes: number;
  /** When its first payload reached the link. */
  since?: number;
}

export class Goodput {
  private readonly headers = new Headers();
  private readonly keys = new FlowKeys('5tuple');
  /** By key, the oldest first. */
  private readonly connections = new Map<number, Connection>();
  private readonly tallies = new Map<string, Tally>();
  private readonly all = new Tally();

  /** A packet of this flow reaches the link. */
  offered(packet: Packet, time: number, flow: string): void {
    const { headers, connections } = this;
    const bytes = this.payloadBytes(packet);
    if (bytes < 0) return;
    const key = this.keys.of(headers);
    const opening = packet.view.getUint32(headers.transportOffset + Tcp.Sequence);
    let connection = connections.get(key);
    // A new connection may have the ports of an earlier one.
    if (!connection || (this.opens(packet) && connection.opening !== opening)) {
      connection = { opening, flow, delivered: new Coverage(), bytes: 0 };
      connections.delete(key);
      connections.set(key, connection);
      if (connections.size > MOST_CONNECTIONS) this.forgetOldest();
    }
    if (bytes > 0) connection.since ??= time;
  }

  delivered(packet: Packet, time: number): void {
    const bytes = this.payloadBytes(packet);
    const connection = bytes > 0 ? this.find() : undefined;
    if (connection?.since === undefined) return;
    const sequence = packet.view.getUint32(this.headers.transportOffset + Tcp.Sequence) + Number(this.opens(packet));
    // Sequence numbers wrap, so each is read as the one nearest to the highest so far.
    const { top = sequence } = connection.delivered;
    const from = top + ((sequence - top) | 0);
    const fresh = connection.delivered.add(from, from + bytes);
    if (fresh === 0) return;
    connection.bytes += fresh;
    this.all.add(connection, fresh, time);
    this.tallyOf(connection.flow).add(connection, fresh, time);
  }

  /** The flow whose connection a packet of the opposite way belongs to. */
  flowAnsweredBy(reply: Packet): string {
    if (this.payloadBytes(reply) < 0) return OTHER;
    this.headers.turnAround();
    return this.find()?.flow ?? OTHER;
  }

  /** Absent if no payload got across. */
  read(): Payload | undefined {
    const flows = [...this.tallies].map(([name, tally]) => ({ name, ...tally.read() }));
    return flows.length > 0 ? { ...this.all.read(), flows } : undefined;
  }

  /** Decodes a packet. Returns -1 unless it is a TCP segment. */
  private payloadBytes({ view, data, length, linkType }: Packet): number {
    const { headers } = this;
    if (!headers.decode(view, 0, length, linkType) || headers.protocol !== Protocol.tcp) return -1;
    const tcp = headers.transportOffset;
    if (headers.fragment !== Fragment.None || tcp + Tcp.LeastBytes > length) return -1;
    return headers.ipOffset + headers.ipBytes - tcp - 4 * (data[tcp + Tcp.Offset] >> 4);
  }

  private opens({ data }: Packet): boolean {
    return (data[this.headers.transportOffset + Tcp.Flags] & TcpFlag.syn) !== 0;
  }

  private find(): Connection | undefined {
    const key = this.keys.of(this.headers);
    const connection = this.connections.get(key);
    if (!connection) this.keys.forget(key);
    return connection;
  }

  private tallyOf(flow: string): Tally {
    const { tallies } = this;
    const name = tallies.has(flow) || tallies.size < MOST_FLOWS ? flow : OTHER;
    const tally = tallies.get(name) ?? new Tally();
    tallies.set(name, tally);
    return tally;
  }

  private forgetOldest(): void {
    const [key] = this.connections.keys();
    this.connections.delete(key);
    this.keys.forget(key);
  }
}
