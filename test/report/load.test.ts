import fc from 'fast-check';
import { parseHTML } from 'linkedom';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { loadResult } from '../../src/node/files/load-result.js';
import { svgFile } from '../../src/report/charts/svg-file.js';
import { markdown } from '../../src/report/markdown.js';
import { reportOf } from '../../src/report/report.js';
import { resultSchema } from '../../src/run/result.js';
import { sweepResultSchema } from '../../src/run/sweep-result.js';
import { fairlink, fairlinkJson, scratch } from '../support/cli.js';
import { burst } from '../support/scenarios.js';
import { LATE_JOINER, sweepResult } from './support.js';

const result = fairlinkJson(['run', LATE_JOINER]);
const text = JSON.stringify(result, null, 1);

function changed(original, change) {
  const copy = structuredClone(original);
  change(copy);
  return copy;
}

test.for([
  ['a later version', { ...result, version: 2 }, /unknown result version 2; .*upgrade fairlink/],
  ['a version that is text', { ...result, version: '1' }, /unknown result version "1"/],
  ['no version', { link: {} }, /no "version"/],
  ['an empty file', '', /empty/],
  ['a scenario', 'link: { rate: 1mbit }', /not a JSON result/],
  ['a capture', Buffer.from('d4c3b2a102000400', 'hex'), /not a JSON result/],
  ['a list of flows', { version: 1, input: {}, flows: [] }, /no runs/],
  ['a cut file', text.slice(0, 5000), /damaged: its JSON is cut short/],
  ['two results in one file', text + text, /not valid JSON/],
  ['no runs', { ...result, runs: [] }, /damaged at runs:/],
  ['a missing field', changed(result, (r) => delete r.runs[1].series), /at runs\[1\].series: missing/],
  [
    'a wrong type',
    changed(result, (r) => Object.assign(r.runs[0].flows[1], { bytes: '1' })),
    /flows\[1\].bytes: expected number/,
  ],
  [
    'a flow out of range',
    changed(result, (r) => Object.assign(r.runs[0].starved, { flow: 2 })),
    /starved.flow: 2 is out of range/,
  ],
  [
    'a packet out of range',
    changed(result, (r) => r.runs[2].timeline.packets.pop()),
    /slices\[\d+\].packet: 59 is out/,
  ],
  [
    'a short series',
    changed(result, (r) => r.runs[0].series.lanes[0].peakLeadNs.pop()),
    /peakLeadNs: expected \d+ entries/,
  ],
  [
    'a point off the grid',
    changed(sweepResult(), (s) => Object.assign(s.summary[0].point, { burst: '7' })),
    /summary\[0\].point/,
  ],
])('%s exits 2 with the cause', ([, content, cause]) => {
  const path = scratch({ 'r.json': content })('r.json');
  const { status, stderr } = fairlink(['report', path]);
  expect(status).toBe(2);
  expect(stderr).toMatch(cause);
  expect(stderr).toContain(`error: ${path}`);
});

test.for([
  ['a byte-order mark', `\ufeff${text}`],
  ['UTF-16 and CRLF', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['fields from a later release', changed(result, (r) => Object.assign(r.runs[0], { novel: [1] }))],
])('a result with %s loads whole', async ([, content]) => {
  expect(await loadResult(scratch({ 'r.json': content })('r.json'))).toEqual(result);
});

/** The paths to the numbers in a value, taking only the ends of each list. */
function numberPaths(value, path = []) {
  if (typeof value === 'number') return [path];
  const entries = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  const some = Array.isArray(value) && entries.length > 2 ? [entries[0], entries.at(-1)] : entries;
  return some.flatMap(([key, item]) => numberPaths(item, [...path, key]));
}

test('whatever passes the check can be drawn', async () => {
  const flows = ['a', 'b'].map((name) => ({ name, packets: [burst(0, 3)] }));
  const small = await run({ link: { rate: '8mbit' }, schedulers: ['tbs'], flows });
  const { document } = parseHTML('<html></html>');
  for (const [original, schema] of [
    [small, resultSchema],
    [sweepResult(), sweepResultSchema],
  ]) {
    const paths = fc.constantFrom(...numberPaths(original));
    const property = fc.property(paths, fc.constantFrom(0, -1, 1e-300, 0.5, 7, 1e29), (path, value) => {
      const damaged = changed(original, (copy) => {
        path.slice(0, -1).reduce((parent, key) => parent[key], copy)[path.at(-1)] = value;
      });
      const { success, data } = schema.safeParse(damaged);
      if (!success) return;
      const report = reportOf([data]);
      expect(markdown(report)).toContain('## Findings');
      for (const figure of report.chapters[0].figures) expect(svgFile(document, figure).includes('NaN')).toBe(false);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  }
});
