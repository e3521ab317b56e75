import { Fragment, type Headers } from './headers.js';
import { RecentKeys } from './recent-keys.js';

/** A port, or -1 for none, takes this many values. */
const PORTS = 2 ** 17;

/** Only the first fragment of a datagram carries its ports. This lends them to the later ones. */
export class Fragments {
  /** Which of the recent datagrams the last fragment belonged to. */
  datagram = 0;
  /** Whether the last fragment came before its first fragment, and so got no ports. */
  early = false;
  private readonly recent = new RecentKeys();

  complete(headers: Headers): void {
    const { version, protocol } = headers;
    // The protocol is part of a datagram's identity in IPv4 (RFC 791), but not in IPv6 (RFC 8200).
    const kind = version === 4 ? version | (protocol << 8) : version;
    this.datagram = this.recent.slot(kind, headers.fragmentId, headers.source, headers.destination, headers.tails);
    if (headers.fragment === Fragment.First) {
      this.recent.set(this.datagram, (protocol * PORTS + headers.sourcePort + 1) * PORTS + headers.destinationPort + 1);
    }
    const transport = this.recent.get(this.datagram);
    this.early = transport < 0;
    if (this.early) return;
    headers.protocol = (transport / PORTS ** 2) | 0;
    headers.sourcePort = (((transport / PORTS) % PORTS) | 0) - 1;
    headers.destinationPort = ((transport % PORTS) | 0) - 1;
  }
}
