import { basename, dirname, isAbsolute, relative } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Piscina } from 'piscina';
import { InputError } from '../../common/errors.js';
import { RESULT_VERSION, VERSION } from '../../common/version.js';
import type { Catalog } from '../../engine/catalog.js';
import type { Cell, SweepResult } from '../../run/sweep-result.js';
import type { Document } from '../../scenario/document.js';
import { catalogWith } from '../plugins/load.js';
import { hasRoomForThreads } from '../threads/room.js';
import { type Attempt, failedAttempt, runCell } from './cell.js';
import { pairCells, summarizeCells } from './estimates.js';
import { type Grid, gridOf } from './grid.js';
import { hashOf, type IdentifiedCell, identify } from './identity.js';
import { CellStore } from './store.js';

export type Shard = NonNullable<SweepResult['shard']>;

/** A sweep file with its inputs found and hashed. */
export interface Sweep {
  readonly document: Document;
  /** Where finished cells are kept, if anywhere. */
  readonly outFolder: string | undefined;
  readonly catalog: Catalog;
  readonly grid: Grid;
  readonly cells: readonly IdentifiedCell[];
  readonly fingerprint: string;
}

export async function openSweep(
  document: Document,
  outFolder: string | undefined,
  plugins?: readonly string[],
): Promise<Sweep> {
  const grid = gridOf(document, outFolder ?? '.');
  const catalog = await catalogWith(plugins);
  const cells = await identify(grid.cells, catalog);
  // When no cell can even start, the fault is the sweep file's and one message says it all.
  if (cells.every(({ failure }) => failure)) throw new InputError(cells[0].failure?.outcome.error);
  return { document, outFolder, catalog, grid, cells, fingerprint: hashOf([grid.axes, cells.map(({ key }) => key)]) };
}

interface Dispatch {
  readonly shard?: Shard;
  readonly jobs: number;
  onProgress?(done: number, total: number): void;
}

export interface SweepRunOutcome {
  readonly result: SweepResult;
  /** Cells that an earlier run had saved. */
  readonly reused: number;
  readonly environmentFault: boolean;
}

export async function runSweep(sweep: Sweep, { shard, jobs, onProgress }: Dispatch): Promise<SweepRunOutcome> {
  const store = sweep.outFolder === undefined ? undefined : new CellStore(sweep.outFolder);
  const own = sweep.cells.filter(({ spec }) => !shard || spec.index % shard.count === shard.index - 1);
  const attempts = own.map((cell): Attempt | undefined => {
    const outcome = store?.load(cell.key);
    return cell.failure ?? (outcome && { outcome });
  });
  const reused = attempts.filter((attempt) => attempt && !attempt.outcome.error).length;
  const todo = [...attempts.keys()].filter((index) => !attempts[index]).reverse();
  let done = own.length - todo.length;

  // Real programs keep real time, so labs that ran side by side would spoil each other's results.
  const threads = hasRoomForThreads() && !sweep.grid.cells[0].lab ? Math.min(jobs, todo.length) : 0;
  const filename = new URL('./cell.worker.js', import.meta.url).href;
  const workerData = sweep.catalog.plugins.map(({ path }) => path);
  const pool =
    threads > 0 ? new Piscina({ filename, workerData, minThreads: threads, maxThreads: threads }) : undefined;
  const work = async (): Promise<void> => {
    for (let index = todo.pop(); index !== undefined; index = todo.pop()) {
      const { spec } = own[index];
      const attempt = checked(
        own[index],
        await (pool ? pool.run(spec).catch(failedAttempt) : runCell(spec, sweep.catalog)),
      );
      if (!attempt.outcome.error) store?.save(own[index].key, attempt.outcome);
      attempts[index] = attempt;
      done++;
      onProgress?.(done, own.length);
      // Without a pool, nothing else lets Ctrl-C be heard.
      await setImmediate();
    }
  };
  try {
    await Promise.all(Array.from({ length: Math.max(1, threads) }, work));
  } finally {
    todo.length = 0;
    await pool?.destroy();
  }
  const cells = own.flatMap(({ spec: { index, point, seed } }, place): Cell[] => {
    const attempt = attempts[place];
    return attempt ? [{ index, point, seed, ...attempt.outcome }] : [];
  });
  return {
    result: resultOf(sweep, cells, shard),
    reused,
    environmentFault: attempts.some((each) => each?.environmentFault),
  };
}

/** An input that changed after it was hashed must not be saved under the old hash. */
function checked({ files }: IdentifiedCell, attempt: Attempt): Attempt {
  const changed = files.find(({ sha256 }, index) => attempt.hashes && attempt.hashes[index] !== sha256);
  return changed ? failedAttempt(new InputError(`${changed.path} changed while the sweep ran; run it again`)) : attempt;
}

/** It holds no date, and no path that depends on where the sweep was started, so that merged shards equal a whole run. */
export function resultOf(
  { document, grid, cells: all, fingerprint }: Sweep,
  cells: Cell[],
  shard?: Shard,
): SweepResult {
  const file = document.file ?? 'sweep';
  const hashes = new Map(all.flatMap(({ files }) => files.map(({ path, sha256 }) => [path, sha256])));
  const fromSweep = (path: string): string =>
    isAbsolute(path) && !isAbsolute(file) ? path : relative(dirname(file), path);
  const files = [...hashes].map(([path, sha256]) => ({ path: fromSweep(path), sha256 }));
  const { flow } = grid.cells[0];
  return {
    version: RESULT_VERSION,
    mode: 'sweep',
    title: `${grid.title ?? basename(file)}${flow === undefined ? '' : ` (delay, starvation and drops of "${flow}")`}`,
    axes: grid.axes,
    seeds: grid.seeds,
    shard,
    cells,
    summary: summarizeCells(cells),
    differences: pairCells(cells),
    provenance: {
      fairlink: VERSION,
      sweep: document.data,
      fingerprint,
      files: [...(document.file ? [{ path: basename(file), sha256: document.sha256 }] : []), ...files],
    },
  };
}
