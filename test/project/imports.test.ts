import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';

/** Each folder of src may import only from those before it. */
const LAYERS = ['common', 'engine', 'input', 'scenario', 'run', 'report', 'node', 'web'];

const SRC = join(ROOT, 'src');
const layerOf = (path) => relative(SRC, path).split(sep)[0];
const sources = readdirSync(SRC, { recursive: true }).filter((file) => file.endsWith('.ts') && file.includes(sep));
const imports = sources.flatMap((file) =>
  [...readFileSync(join(SRC, file), 'utf8').matchAll(/(?:from |import\(?\s*)'([^']+)'/g)].map(([, target]) => ({
    text: `${file} imports ${target}`,
    from: layerOf(join(SRC, file)),
    to: target.startsWith('.') && target.endsWith('.js') ? layerOf(join(SRC, dirname(file), target)) : undefined,
    target,
  })),
);

test('imports flow one way', () => {
  const rank = (layer) => (LAYERS.includes(layer) ? LAYERS.indexOf(layer) : NaN);
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(({ from, to }) => to && !(rank(to) <= rank(from))).map(({ text }) => text)).toEqual([]);
});

test('only src/node imports from Node, or uses its globals', () => {
  const fromNode = imports.filter(({ from, target }) => from !== 'node' && isBuiltin(target));
  const users = sources.filter(
    (file) =>
      layerOf(join(SRC, file)) !== 'node' &&
      /\b(Buffer|process)\.[a-z]\w*[.(]|import\.meta/.test(readFileSync(join(SRC, file), 'utf8')),
  );
  expect([...fromNode.map(({ text }) => text), ...users]).toEqual([]);
});
