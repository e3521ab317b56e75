import * as z from 'zod';
import { LIMITS } from '../common/limits.js';
import { bytes, map, oneOrMore, readBy, text } from '../common/values.js';
import type { MatchRule, Range } from '../input/flows/match.js';
import {
  checkPrefix,
  parseDscp,
  parseEcn,
  parseProtocol,
  parseRange,
  parseSizes,
  parseTcpFlags,
} from '../input/flows/match-syntax.js';

const DEEPEST_NOT = 16;

const ports = oneOrMore(readBy((value) => parseRange(value, 65535), 'it like 22 or 5000-5010')).optional();
const prefixes = oneOrMore(readBy(checkPrefix, 'it like 10.0.0.0/8')).optional();
const flagTests = readBy(parseTcpFlags, 'it like syn, syn+ack or syn+!ack');
/** As a generator's sizes are written. */
const sizeBounds = map({ min: bytes(0).default(0), max: bytes().default(LIMITS.packetBytes) })
  .refine(({ min, max }) => min <= max, 'min is above max; swap them')
  .transform(({ min, max }): Range => [min, max]);

const fields = {
  proto: oneOrMore(readBy(parseProtocol, 'it like tcp'))
    .transform((lists) => lists.flat())
    .optional(),
  src: prefixes,
  dst: prefixes,
  host: prefixes.describe('The source or the destination'),
  sport: ports,
  dport: ports,
  port: ports.describe('The source port or the destination port'),
  dscp: oneOrMore(readBy(parseDscp, 'it like 46 or ef')).optional(),
  ecn: oneOrMore(readBy(parseEcn, 'not-ect, ect, ect0, ect1 or ce'))
    .optional()
    .describe('not-ect, ect, ect0, ect1, ce, or 0 to 3'),
  vlan: oneOrMore(readBy((value) => parseRange(value, 4095), 'it like 100')).optional(),
  // The single value comes first, so that an empty one gets its own advice.
  tcpFlags: z
    .union([flagTests, oneOrMore(flagTests).transform((lists) => lists.flat())])
    .optional()
    .describe('Such as syn, syn+ack (both), syn+!ack (SYN without ACK) or [fin, rst] (either)'),
  bytes: oneOrMore(z.union([sizeBounds, readBy(parseSizes, 'it like 0-128')]))
    .optional()
    .describe("The packet's size on the wire, such as 0-128, 1500 or 1000-"),
  flow: oneOrMore(text).optional().describe('Names in the flow column of a packet CSV'),
};

type RuleInput = z.input<z.ZodObject<typeof fields>> & { not?: MatchInput };
export type MatchInput = RuleInput | RuleInput[];

const rule: z.ZodType<MatchRule, RuleInput> = map({
  ...fields,
  not: z
    .lazy(() => rules)
    .optional()
    .describe('A rule, or a list of rules, that the packet must not match'),
}).meta({ id: 'matchRule' });

const rules: z.ZodType<MatchRule, MatchInput> = oneOrMore(rule).transform((any) =>
  any.length === 1 ? any[0] : { any },
);

/** Looks before the schema does, since a YAML alias can make a rule hold itself. */
function nestsTooDeep(match: unknown, depth = 0): boolean {
  if (match === undefined) return false;
  return depth > DEEPEST_NOT || [match].flat().some((each) => nestsTooDeep((each as RuleInput | null)?.not, depth + 1));
}

export const matchSchema = z.preprocess((match: MatchInput, context) => {
  if (nestsTooDeep(match)) {
    const message = `"not" nests more than ${DEEPEST_NOT} deep, or a rule holds itself; write it more simply`;
    context.issues.push({ code: 'custom', message, input: match });
  }
  return match;
}, rules);
