import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { parseAddress } from '../../src/input/flows/addresses.js';
import { Headers } from '../../src/input/flows/headers.js';
import { both, Matcher } from '../../src/input/flows/match.js';
import { RuleList } from '../../src/input/flows/rule-list.js';

function headersOf({ src, dst, sport = 1, dport = 2, vlan = -1, bytes = 100 }) {
  const [[source, ...sourceTail], [destination, ...destinationTail]] = [src, dst].map(parseAddress);
  const headers = new Headers();
  headers.tails.set([...sourceTail, ...destinationTail]);
  const version = src.includes(':') ? 6 : 4;
  const ports = { sourcePort: sport, destinationPort: dport };
  return Object.assign(headers, { version, protocol: 17, source, destination, vlan, wireBytes: bytes }, ports);
}

const upTo = (max) => fc.integer({ min: 0, max });
const few = (item) => fc.array(item, { minLength: 1, maxLength: 2 });
const v4 = fc.tuple(upTo(3), upTo(7)).map(([net, host]) => `200.0.${net}.${host}`);
const v6 = fc.tuple(upTo(3), upTo(7)).map(([net, host]) => `fd00:0:${net}::${host}`);
const withLength = (address, ...lengths) => fc.tuple(address, fc.constantFrom(...lengths)).map((two) => two.join('/'));
const networks = few(fc.oneof(withLength(v4, 0, 24, 30, 32, 32), withLength(v6, 16, 48, 126, 128, 128)));
const ranges = few(fc.tuple(upTo(40), fc.constantFrom(0, 0, 1, 6)).map(([low, more]) => [low, low + more]));
const FIELDS = {
  ...{ src: networks, dst: networks, host: networks, sport: ranges, dport: ranges, port: ranges },
  ...{ vlan: ranges, bytes: ranges, flow: fc.constant(['named']) },
};
const field = fc.oneof(...Object.entries(FIELDS).map(([name, values]) => fc.record({ [name]: values })));
const plain = few(field).map((fields) => Object.assign({}, ...fields));
const rule = fc.oneof(
  plain,
  few(plain).map((any) => ({ any })),
  fc.tuple(plain, plain).map(([own, not]) => ({ ...own, not })),
  fc.tuple(plain, plain, plain).map(([outer, inner, own]) => both(outer, both(inner, own))),
  fc.tuple(plain, plain, plain).map(([own, beside, not]) => ({ ...own, not: { ...beside, not } })),
  fc.constant({ not: {} }),
);
const number = fc.integer({ min: -1, max: 47 });
const packet = fc.oneof(
  ...[v4, v6].map((ip) =>
    fc.record({ src: ip, dst: ip, sport: upTo(47), dport: upTo(47), vlan: number, bytes: upTo(47) }),
  ),
);

test('many rules give the same first match as trying each in turn', () => {
  const cases = [fc.array(rule, { minLength: 30, maxLength: 80 }), fc.array(packet, { minLength: 60, maxLength: 60 })];
  const agrees = (rules, packets) => {
    const [list, matchers] = [new RuleList(rules), [...rules, {}].map((each) => new Matcher(each))];
    const all = packets.map(headersOf);
    expect(all.map((headers) => list.firstMatch(headers))).toEqual(
      all.map((headers) => matchers.findIndex((matcher) => matcher.matches(headers))),
    );
  };
  fc.assert(fc.property(...cases, agrees), { seed: 1, numRuns: 100 });
});

test.each([
  ['a host', (index) => ({ src: [`10.0.${index >> 8}.${index & 255}`] })],
  ['a port of one server', (index) => ({ dst: ['10.9.9.9'], dport: [[index, index]] })],
  ['a class', (index) => both({ host: [`10.0.${index >> 8}.${index & 255}`] }, { sport: [[1, 1]] })],
  ['small packets to a port', (index) => ({ port: [[index, index]], sport: [[0, 9]], bytes: [[0, 128]] })],
])('of a thousand rules, each for %s, a packet tries only a few', (_, ruleFor) => {
  const list = new RuleList(Array.from({ length: 1000 }, (_, index) => ruleFor(index + 10)));
  const tries = vi.spyOn(Matcher.prototype, 'matches');
  const found = list.firstMatch(headersOf({ src: '10.0.3.0', dst: '10.9.9.9', dport: 768 }));
  const count = tries.mock.calls.length;
  tries.mockRestore();
  expect(found).toBe(758);
  expect(count).toBeLessThan(10);
});
