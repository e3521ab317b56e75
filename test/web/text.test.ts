import { expect, test } from 'vitest';
import { parse, parseDocument } from 'yaml';
import { offersAfter } from '../../src/web/completion.js';
import { explanationOf } from '../../src/web/explanation.js';
import { knobsOf, scaleOf } from '../../src/web/knobs.js';
import { fragmentOf, sourceIn } from '../../src/web/link.js';
import { scenarioShape } from '../../src/web/worker/shape.js';

const knobs = (text, defaults = { weighs: true }) => knobsOf(text, parseDocument(text).contents, defaults);

function slid(text, label, value, defaults) {
  const { from, to, insert } = knobs(text, defaults)
    .find((knob) => knob.label === label)
    .edit(value);
  return text.slice(0, from) + insert + text.slice(to);
}

const TREE = `link: { rate: "10 Mbit/s" } # the line
flows:
  - name: office # first
    ceil: 8mbit
    flows:
      - { name: voice, share: 25% }
      - { name: web }
  - name: 007
    rate: &r 500kbit
    server: { kind: polling, period: 2.5ms, budget: 0.5ms }
  - { name: twin, rate: *r }
`;

test('sliders reach nested classes and servers, and change only their digits', () => {
  expect(
    knobs(TREE)
      .map(({ label }) => label)
      .join(),
  ).toBe('link rate,office weight,office ceil,voice share,web weight,007 rate,007 server budget,007 server period');
  for (const [label, value, before, after] of [
    ['link rate', 2.5, '"10 Mbit/s"', '"2.5 Mbit/s"'],
    ['voice share', 30, '25%', '30%'],
    ['007 server budget', 0.75, '0.5ms }', '0.75ms }'],
    ['007 rate', 90, '500kbit', '90kbit'],
    ['office weight', 2, '# first\n', '# first\n    weight: 2\n'],
    ['web weight', 3, '{ name: web }', '{ weight: 3, name: web }'],
  ]) {
    expect(slid(TREE, label, value)).toBe(TREE.replace(before, after));
  }
});

test.for([
  'capture: a.pcap\n',
  'link: {}\ncapture: a.pcap',
  'capture: a.pcap\nlink:\n  codel: true\n',
  '{"capture":"a.pcap"}',
])('the rate that was chosen for %j can be moved', (text) => {
  const changed = slid(text, 'link rate', 250, { linkRate: 800e3 });
  const data = parse(text);
  expect((text[0] === '{' ? JSON.parse : parse)(changed)).toEqual({ ...data, link: { ...data.link, rate: '250kbit' } });
});

test.for([
  ['rate', 4, 'mbit', { min: 0.1, max: 12, step: 0.1 }],
  ['share', 0.125, '', { min: 0.005, max: 1, step: 0.01 }],
  ['share', 25, '%', { min: 1, max: 100, step: 1 }],
  ['budget', 5, '', { min: 1, max: 15, step: 1 }],
  ['budget', 0.5, 'ms', { min: 0.01, max: 1.5, step: 0.01 }],
])('the slider of %s %s%s has the value on a step, and stays above zero', ([key, value, unit, scale]) => {
  expect(scaleOf({ key, value, unit })).toEqual(scale);
});

test('the explanation is the description, or else the leading comment', () => {
  const of = (text) => explanationOf(text, parseDocument(text).contents);
  const comment = '# yaml-language-server: $schema=x\n#\n# One.\n#\n# Two\n# lines.\n';
  expect(of(`${comment}link: {} # not this\n`)).toEqual(['One.', 'Two lines.']);
  expect(of(`${comment}description: |\n  First.\n\n  Second\n  part.\n`)).toEqual(['First.', 'Second part.']);
});

const SHAPE = scenarioShape();

test.for([
  ['link: { rate: 1mbit }\n', 'schedulers', 'rate'],
  ['link: { rate: 1mbit, ', 'buffer', 'flows'],
  ['link:\n  # a note: here\n\n  ', 'preemptive', 'flows'],
  ['link:\n  preemptive: ', 'true', 'rate'],
  ['schedulers: [tbs, ', 'wf2q+', 'link'],
  ['flows:\n- name: a\n  packets: [{ at: 0, bytes: 1 }]\n  ', 'ceil', 'at'],
  [
    'flows:\n  - name: "a, {b"\n    flows:\n      - flows:\n          - { name: c, server: { kind: ',
    'sporadic',
    'budget',
  ],
  ['flows:\n  - name: a\n    periodic:\n      period: 1ms\n  - ', 'weight', 'period'],
  ['{"flows": [{"match": {\n  ', 'dport', 'name'],
])('after %j comes %s, and not %s', ([before, offered, other]) => {
  const labels = offersAfter(before, SHAPE).map(({ label }) => label);
  expect(labels).toContain(offered);
  expect(labels).not.toContain(other);
});

test('completion explains keys, and is silent in comments and unknown keys', () => {
  expect(offersAfter('link: {', SHAPE).find(({ label }) => label === 'delay').about).toBe('Propagation delay');
  expect([...offersAfter('link: {} # ', SHAPE), ...offersAfter('constructor:\n  ', SHAPE)]).toEqual([]);
});

test('a link gives back its scenario, or says that it is cut off or too large', () => {
  const source = { path: 'a b&c/é.yaml', text: 'title: "é ✓ <b>"\n'.repeat(3) };
  const fragment = fragmentOf(source);
  expect(sourceIn(fragment)).toEqual(source);
  for (const bad of [fragment.slice(0, -4), `${fragment}%`, '#<img src=x>'])
    expect(() => sourceIn(bad)).toThrow(/damaged/);
  expect(sourceIn(fragmentOf({ path: 'a', text: 'x'.repeat(48_000) })).text).toHaveLength(48_000);
  expect(() => fragmentOf({ path: 'a', text: 'x'.repeat(48_001) })).toThrow(/at most 48 kB/);
  expect(() => sourceIn(`#scenario=${'A'.repeat(70_000)}`)).toThrow(/at most 48 kB/);
});
