import { Fragment, type Headers } from './headers.js';
import type { Layers } from './layers.js';
import { RECENT_KEYS, RecentKeys } from './recent-keys.js';

/** What a first fragment lends: its transport header, or all the headers inside its tunnel. */
const Loan = { Transport: 0, Inside: 1 } as const;
const TRANSPORT_WORDS = 4;
const WIDTH = 16;

/** Only the first fragment of a datagram carries its ports, or a tunnel's inner headers. This lends them to the rest. */
export class Fragments {
  /** Which of the recent datagrams the last fragment belonged to. Of fragments within fragments, the outermost. */
  datagram = 0;
  /** Whether the last fragment was the first of that datagram. */
  first = false;
  /** Whether the last fragment came before its first fragment, and so got no ports. */
  early = false;
  private readonly recent = new RecentKeys();
  /** Made at the first fragment, since most captures have none. */
  private lent = new Int32Array(0);

  /** Completes the innermost layer, or adds one, from what a first fragment had. Returns whether any is a fragment. */
  complete(layers: Layers): boolean {
    let found = false;
    for (let depth = layers.depth; depth >= 0; depth--) {
      const { fragment, version, protocol, fragmentId, source, destination, tails } = layers.all[depth];
      if (fragment === Fragment.None) continue;
      found = true;
      // The protocol is part of a datagram's identity in IPv4 (RFC 791), but not in IPv6 (RFC 8200).
      const kind = version === 4 ? version | (protocol << 8) : version;
      this.datagram = this.recent.slot(kind, fragmentId, source, destination, tails);
      this.first = fragment === Fragment.First;
      if (this.first) this.keep(layers.all[layers.depth], depth < layers.depth ? Loan.Inside : Loan.Transport);
      const loan = this.recent.get(this.datagram);
      this.early = loan < 0;
      if (this.first || this.early) continue;
      if (loan === Loan.Inside) this.lendNetwork(layers.all[++layers.depth]);
      this.lendTransport(layers.all[layers.depth]);
    }
    return found;
  }

  private keep(headers: Headers, loan: number): void {
    if (this.lent.length === 0) this.lent = new Int32Array(RECENT_KEYS * WIDTH);
    const { lent } = this;
    let at = this.datagram * WIDTH;
    this.recent.set(this.datagram, loan);
    lent[at++] = headers.protocol;
    lent[at++] = headers.sourcePort;
    lent[at++] = headers.destinationPort;
    lent[at++] = headers.tcpFlags;
    if (loan === Loan.Transport) return;
    lent[at++] = headers.version;
    lent[at++] = headers.dscp;
    lent[at++] = headers.ecn;
    lent[at++] = headers.vlan;
    lent[at++] = headers.source;
    lent[at++] = headers.destination;
    lent.set(headers.tails, at);
  }

  private lendTransport(headers: Headers): void {
    const { lent } = this;
    let at = this.datagram * WIDTH;
    headers.protocol = lent[at++];
    headers.sourcePort = lent[at++];
    headers.destinationPort = lent[at++];
    headers.tcpFlags = lent[at];
  }

  private lendNetwork(headers: Headers): void {
    const { lent } = this;
    let at = this.datagram * WIDTH + TRANSPORT_WORDS;
    headers.clear();
    headers.version = lent[at++];
    headers.dscp = lent[at++];
    headers.ecn = lent[at++];
    headers.vlan = lent[at++];
    headers.source = lent[at++];
    headers.destination = lent[at++];
    for (let word = 0; word < headers.tails.length; word++) headers.tails[word] = lent[at++];
  }
}
