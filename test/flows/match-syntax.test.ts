import { expect, test } from 'vitest';
import { checkPrefix, parseDscp, parseProtocol, parseRange } from '../../src/input/flows/match-syntax.js';

test('values are read in the forms that users type', () => {
  expect(['TCP', 'icmpv6', 132, '47'].map(parseProtocol)).toEqual([[6], [58], [132], [47]]);
  expect([22, '5000-5010', '1 - 2'].map((value) => parseRange(value, 65535))).toEqual([
    [22, 22],
    [5000, 5010],
    [1, 2],
  ]);
  expect(['EF', 'af41', 'cs1', 0, '0x2e'].map((value) => parseDscp(value)[0])).toEqual([46, 34, 8, 0, 46]);
  expect(['10.0.0.0/8', 'fd00::/64', '::1'].map(checkPrefix)).toEqual(['10.0.0.0/8', 'fd00::/64', '::1']);
});

test.for([
  [() => parseProtocol('tpc'), 'did you mean "tcp"'],
  [() => parseProtocol(256), '0 to 255'],
  [() => parseRange(70000, 65535), 'from 0 to 65535'],
  [() => parseRange('20-10', 65535), 'write 10-20'],
  [() => parseRange(1.5, 65535), 'not a whole number'],
  [() => parseDscp(184), 'from 0 to 63'],
  [() => parseDscp('af14'), 'not a DSCP'],
  [() => checkPrefix('10.1'), 'not an IP address'],
  [() => checkPrefix('10.0.0.010'), 'not an IP address'],
  [() => checkPrefix('10.0.0.0/33'), 'at most /32'],
])('%s is refused with the cure', ([parse, message]) => {
  expect(parse).toThrow(message);
});
