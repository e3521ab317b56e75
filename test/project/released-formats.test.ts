// Files as each released format version wrote them. They are never edited: a new version gets a new folder.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadResult } from '../../src/node/files/load-result.js';
import { fairlink, fairlinkJson, ROOT, scratch } from '../support/cli.js';

const stored = (name) => join(ROOT, 'test/fixtures/version-1', name);
const parsed = (name) => JSON.parse(readFileSync(stored(name), 'utf8'));

test.for(['run.json', 'live.json', 'sweep.json'])('a version 1 %s opens whole, and is drawn', async (name) => {
  expect(await loadResult(stored(name))).toEqual(parsed(name));
  expect(fairlink(['report', stored(name), '--report', scratch()('report.html')]).status).toBe(0);
});

test('a version 1 scenario and sweep file give what they gave then', () => {
  expect(fairlinkJson(['run', stored('scenario.yaml')]).runs[0].flows).toMatchObject(parsed('run.json').runs[0].flows);
  expect(fairlinkJson(['sweep', stored('sweep.yaml'), '--out', scratch()()]).cells).toMatchObject(
    parsed('sweep.json').cells,
  );
});
