// A flow's programs and its rule are written apart, and nothing but the rule decides whose a packet is.

import { counted, formatBytes, list } from '../../../common/format.js';
import type { RunResult } from '../../../run/result.js';
import type { Study } from '../../../run/study.js';

/** The acknowledgements of an upload are well below this part of its bytes, and need no flow. */
const MORE_THAN_REPLIES = 0.1;

/** Warns of flows that got none of their programs' packets, and of packets that no flow got. */
export function warnOfUnmatched({ scenario: { members, document }, warn }: Study, runs: readonly RunResult[]): void {
  const bytes = runs.flatMap(({ flows }) => flows).reduce((sum, flow) => sum + flow.bytes, 0);
  if (bytes === 0) return;
  const used = new Set(
    runs
      .flatMap(({ flows, classes = [] }) => [...flows, ...classes])
      .flatMap(({ name, packets }) => (packets > 0 ? name : [])),
  );
  const idle = members.filter(({ name, programs }) => programs?.length && !used.has(name));
  if (idle.length > 0) {
    warn(
      `${document.place([...idle[0].path, 'match'])}: no packet matched ${list(idle.map(({ name }) => `"${name}"`))}, so ` +
        'the programs there ran without their reservation; write a match that fits their protocol and ports',
    );
  }
  const ways = runs.filter(({ direction }, index) => index === 0 || (index === 1 && direction));
  const offered = ways.flatMap(({ flows }) => flows).reduce((sum, flow) => sum + flow.bytes, 0);
  for (const { direction, live } of ways) {
    const { unmatched } = live ?? {};
    if (!unmatched || (direction === 'down' && unmatched.bytes < MORE_THAN_REPLIES * offered)) continue;
    const cure =
      direction === 'down' ? 'a rule with "port" in place of "dport" takes the replies too' : 'give them a rule';
    warn(
      `${counted(unmatched.packets, 'packet')} (${formatBytes(unmatched.bytes)}) of the programs matched no flow` +
        `${direction ? ` on the way ${direction}` : ''} and joined "other", such as ${unmatched.example}; ${cure}`,
    );
  }
}
