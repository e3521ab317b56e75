import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { readDocument } from '../../src/node/files/scenario-file.js';
import { sweepSchema } from '../../src/node/sweep/schema.js';
import { scenarioSchema } from '../../src/scenario/schema.js';
import { ROOT } from '../support/cli.js';

// After changing a schema, publish it with: npm test -- schemas --update
test.for([
  ['scenario', scenarioSchema, ['scenarios/**/*.yaml', '!scenarios/sweeps']],
  ['sweep', sweepSchema, ['scenarios/sweeps/*.yaml', 'bench/fairness/*.yaml']],
])('the published %s schema is current, and accepts the shipped files', async ([name, schema, patterns]) => {
  const published = z.toJSONSchema(schema, { io: 'input', target: 'draft-7' });
  await expect(`${JSON.stringify(published, null, 2)}\n`).toMatchFileSnapshot(join(ROOT, `docs/${name}.schema.json`));
  const checker = z.fromJSONSchema(published);
  const files = globSync(patterns, { cwd: ROOT, absolute: true });
  expect(files.length).toBeGreaterThan(3);
  for (const file of files) expect(checker.safeParse(readDocument(file).data).error, file).toBeUndefined();
  expect(checker.safeParse({ inputs: 'a', links: {} }).success).toBe(false);
});
