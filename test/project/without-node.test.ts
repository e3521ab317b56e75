import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { textSummary } from '../../src/report/text/summary.js';
import { openBrowser } from '../support/browser.js';
import { ROOT, scratch } from '../support/cli.js';

const SCENARIO = `
capture: capture
link: { rate: 4mbit, codel: true }
duration: 3s
flows:
  - { name: voice, match: { dport: 5004, dst: 198.51.100.0/24 } }
  - { name: probe, periodic: { period: 20ms, bytes: { min: 100, max: 900 } } }`;

test('a browser gets the same result from a capture and from a packet CSV', async (context) => {
  const browser = await openBrowser(context);
  context.onTestFinished(() => browser.close());
  const path = scratch({ 'index.html': '<!doctype html><meta charset="utf-8"><script src="page.js"></script>' });
  await build({
    entryPoints: [join(ROOT, 'test/project/without-node.page.js')],
    outfile: path('page.js'),
    bundle: true,
  });
  const tab = await browser.newPage();
  await tab.goto(pathToFileURL(path('index.html')).href);
  for (const capture of [
    readFileSync(join(ROOT, 'pcaps/mixed.pcap')),
    Buffer.from('time,flow,bytes\n0,voice,200\n0,b,900\n'),
  ]) {
    const inNode = await run(scratch({ 's.yaml': SCENARIO, capture })('s.yaml'));
    const there = await tab.evaluate((input) => runInBrowser(...input), [SCENARIO, capture.toString('base64')]);
    expect(there.runs).toBe(JSON.stringify(inNode.runs));
    expect(there.summary).toBe(textSummary(inNode));
    expect(there.html).toContain('Service received');
  }
});
