// Classes for a capture that has none. A router cannot know how much a connection will carry, so where the kinds of
// `--group-by` go by that, these go by the size of each packet.

import { CALLS, DNS, LARGE_PACKET_BYTES, TERMINAL } from '../../input/flows/kinds.js';
import type { Document } from '../../scenario/document.js';
import { patched, valueAt } from './patches.js';

export const BULK = 'bulk';

/** Neighbours as ranges. */
function portList(ports: ReadonlySet<number>): (number | string)[] {
  return [...ports].flatMap((first): (number | string)[] => {
    let last = first;
    while (ports.has(last + 1)) last++;
    return ports.has(first - 1) ? [] : [last > first ? `${first}-${last}` : first];
  });
}

/** A `flowBy` splits the bulk, since no other packets are left to split. */
export function withKindClasses(document: Document): Document {
  const flowBy = valueAt(document, ['flowBy']);
  const flows = [
    { name: 'calls', match: [{ proto: 'udp', port: portList(CALLS) }, { dscp: 'ef' }] },
    { name: 'dns', match: { proto: ['udp', 'tcp'], port: portList(DNS) } },
    { name: 'terminal', match: { proto: 'tcp', port: portList(TERMINAL), bytes: `0-${2 * LARGE_PACKET_BYTES}` } },
    { name: 'ping', match: { proto: ['icmp', 'icmpv6'] } },
    { name: 'small', match: { proto: ['udp', 'tcp'], bytes: `0-${LARGE_PACKET_BYTES}` } },
    { name: BULK, default: true, ...(flowBy !== undefined && { flowBy }) },
  ];
  // Groups by kind would be a second, different set of classes in the output of the plan's scenario.
  const ungrouped = patched(document, ['groupBy'], valueAt(document, ['groupBy']) ?? 'none');
  return patched(patched(ungrouped, ['flowBy'], undefined), ['flows'], flows);
}
