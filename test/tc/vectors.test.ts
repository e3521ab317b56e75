import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';
import { imported, predicted } from './support.js';

const FOLDER = join(ROOT, 'test/vectors/htb');
const names = readdirSync(FOLDER).flatMap((file) => /^(.*)\.tc$/.exec(file)?.[1] ?? []);
const read = (file) => readFileSync(join(FOLDER, file), 'utf8');

test.for(
  names.flatMap((name) => [
    [name, 'tc'],
    [name, 'show.txt'],
  ]),
)('%s.%s gives what Linux delivered', async ([name, form]) => {
  const { offers, kernelKbit } = JSON.parse(read(`${name}.json`));
  const rates = await predicted(imported(read(`${name}.${form}`)).data, offers, 2, 8);
  for (const [port] of offers) expect(Math.abs(rates[port] - kernelKbit[port]), `port ${port}`).toBeLessThan(80);
});

test.for([
  ['children-exceed-parent', /^x.tc:\d+: the children of class 1:1 .* get them all the same/],
  ['excess-goes-by-leaf', /^x.tc:\d+: the spare capacity of class 1:1 is divided among the leaves/],
  ['quantum-below-packet', /^x.tc:\d+: the quantum of .* below the packet size/],
  ['root-cannot-borrow', /^x.tc:\d+: a root class cannot borrow/],
  ['no-default-class', /^x.tc:1: .*unclassified traffic escapes/],
])('%s is warned of, and a plain tree is not', ([name, warning]) => {
  for (const form of ['tc', 'show.txt']) {
    const { warnings, yaml } = imported(read(`${name}.${form}`));
    expect(warnings).toContainEqual(expect.stringMatching(warning));
    expect(yaml).toContain('# Warning: x.tc:');
  }
  expect(imported(read('default-is-hexadecimal.show.txt')).warnings).toEqual([]);
});
