// The cost of a change: each of these is one new file, and its import and name in a list.
import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../support/cli.js';
import { burst, departures } from '../support/scenarios.js';

const FILES = {
  last: `import { RankedScheduler } from './schedulers/ranked.js';
    class Last extends RankedScheduler { rank(flow) { return -flow; } }
    export const last = { name: 'last', create: (context) => new Last(context) };`,
  cap: `export const cap = {
    name: 'cap', title: 'A cap', parameters: { most: { unit: 'bytes', default: 2000 } },
    create: (flowCount, { most }) => ({ refuses: (flow, queuedBytes) => queuedBytes >= most }),
  };`,
  turns: `import { amount } from '../common/stored.js';
    import { EventKind } from './link/events.js';
    class Turns {
      turns = 0;
      observe({ kind, flow }, from, to) {
        for (let i = from; i < to; i++) if (kind[i] === EventKind.Sent && flow[i] !== this.last) [this.last, this.turns] = [flow[i], this.turns + 1];
      }
      read() { return { turns: this.turns }; }
    }
    export const turns = { name: 'turns', Meter: Turns, fields: { turns: amount }, readings: { turns: {
      unit: 'count', meaning: 'How often the link changed hands.', ofRun: (run) => run.turns,
      column: { heading: 'turns', of: ['runs'] }, sweep: { key: 'turns', id: 'turns', label: 'Turns' },
    } } };`,
};

test('a discipline, an AQM and a measure reach the options, schema, tables, expectations and sweeps', async () => {
  const flows = ['a', 'b'].map((name) => ({ name, packets: [burst(0, 3)] }));
  const scenario = { link: { rate: '8mbit' }, schedulers: 'last', flows, expect: [{ turns: { max: 2 } }] };
  const grid = { inputs: 's.json', vary: { 'link.cap.most': [1000, 3000] } };
  const path = scratch({ 's.json': scenario, 'grid.yaml': grid });
  for (const name of ['src', 'package.json', 'tsconfig.json'])
    cpSync(join(ROOT, name), path(name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), path('node_modules'));
  for (const [name, file, list] of [
    ['last', 'disciplines', 'DISCIPLINES'],
    ['cap', 'catalog', 'AQMS'],
    ['turns', 'catalog', 'MEASURES'],
  ]) {
    writeFileSync(path(`src/engine/${name}.ts`), FILES[name]);
    const listed = readFileSync(path(`src/engine/${file}.ts`), 'utf8').replace(
      new RegExp(`const ${list}\\b.*= \\[`),
      `$&${name},`,
    );
    writeFileSync(path(`src/engine/${file}.ts`), `import { ${name} } from './${name}.js';\n${listed}`);
  }
  const entryPoints = { main: path('src/node/cli/main.ts'), 'cell.worker': path('src/node/sweep/cell.worker.ts') };
  await build({
    entryPoints,
    outdir: path('dist'),
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  cpSync(join(ROOT, 'dist/report.browser.js'), path('dist/report.browser.js'));
  const command = (...args) =>
    spawnSync(process.execPath, ['dist/main.js', ...args], { cwd: path(), encoding: 'utf8' });

  const { stdout } = command('run', 's.json', '--cap', '--json');
  const { link, runs, expectations } = JSON.parse(stdout);
  expect([link.cap, departures(runs[0]), runs[0].flows[0].drops.cap]).toEqual([{ mostBytes: 2000 }, 'bbaa', 1]);
  expect(expectations).toMatchObject([{ measure: 'turns', value: 2, passed: true }]);
  writeFileSync(path('r.json'), stdout);
  command('report', 'r.json', '--markdown', 'r.md');
  expect(readFileSync(path('r.md'), 'utf8')).toMatch(/\(A cap\)[\s\S]*\| turns \|/);
  const { cells } = JSON.parse(command('sweep', 'grid.yaml', '--json', '--jobs', '1').stdout);
  expect(cells.map(({ runs }) => runs[0].measures)).toMatchObject([
    { dropped: 4, turns: 2 },
    { dropped: 0, turns: 2 },
  ]);
});
