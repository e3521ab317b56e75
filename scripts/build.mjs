// Builds dist/: the command, the library, worker threads, browser scripts, the playground and type declarations.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { bundlePlayground, writePlayground } from './playground.mjs';

const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
// Every run loads these, and as hundreds of separate files they would take longer than a small run itself.
// zstddec is loaded once for each copy of its module, so this one must be ours alone.
const inlined = ['fastest-levenshtein', 'ipaddr.js', 'yaml', 'zod', 'zstddec'];

/** Entry points found by their ending: src/x/name.worker.ts becomes dist/name.worker.js. */
function entries(ending) {
  const files = readdirSync('src', { recursive: true }).filter((file) => file.endsWith(ending));
  return Object.fromEntries(files.map((file) => [basename(file, '.ts'), join('src', file)]));
}

/** The licences of the packages whose code the bundles contain. */
function licences(bundles) {
  const inputs = bundles.flatMap((bundle) => Object.keys(bundle.metafile.inputs));
  const folders = new Set(inputs.map((file) => file.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0]).filter(Boolean));
  return [...folders].sort().map((folder) => {
    const licence = readdirSync(folder).find((file) => /^licen[sc]e/i.test(file));
    return `${folder.split('node_modules/').pop()}\n\n${readFileSync(join(folder, licence), 'utf8')}`;
  });
}

rmSync('dist', { recursive: true, force: true });
const common = { bundle: true, outdir: 'dist', metafile: true, logLevel: 'warning' };
const bundles = await Promise.all([
  build({
    ...common,
    entryPoints: {
      fairlink: 'src/node/cli/main.ts',
      index: 'src/index.ts',
      core: 'src/core.ts',
      ...entries('.worker.ts'),
    },
    platform: 'node',
    target: 'node20',
    format: 'esm',
    splitting: true,
    // The ES module build of yaml, which needs no require().
    alias: { yaml: './node_modules/yaml/browser/index.js' },
    // linkedom tries to load canvas, and does without it.
    external: ['canvas', ...Object.keys({ ...dependencies, ...optionalDependencies })].filter(
      (name) => !inlined.includes(name),
    ),
  }),
  build({ ...common, entryPoints: entries('.browser.ts'), format: 'iife', target: 'es2022', minify: true }),
  bundlePlayground(),
]);
writePlayground(bundles.at(-1), licences(bundles.slice(1)));
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licences(bundles).join('\n\n'));
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly', '--noCheck'], {
  stdio: 'inherit',
});
