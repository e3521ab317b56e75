import { map, oneOrMore, readBy, text } from '../common/values.js';
import { checkPrefix, parseDscp, parseProtocol, parseRange } from '../input/flows/match-syntax.js';

const ports = oneOrMore(readBy((value) => parseRange(value, 65535), 'it like 22 or 5000-5010')).optional();
const prefixes = oneOrMore(readBy(checkPrefix, 'it like 10.0.0.0/8')).optional();

export const matchSchema = map({
  proto: oneOrMore(readBy(parseProtocol, 'it like tcp'))
    .transform((lists) => lists.flat())
    .optional(),
  src: prefixes,
  dst: prefixes,
  sport: ports,
  dport: ports,
  dscp: oneOrMore(readBy(parseDscp, 'it like 46 or ef')).optional(),
  vlan: oneOrMore(readBy((value) => parseRange(value, 4095), 'it like 100')).optional(),
  flow: oneOrMore(text).optional().describe('Names in the flow column of a packet CSV'),
});
