// What a cell's result depends on, as hashes, so that a saved cell is used again only if nothing has changed.

import { createHash } from 'node:crypto';
import type { HashedFile } from '../../common/stored.js';
import { VERSION } from '../../common/version.js';
import type { Catalog } from '../../engine/catalog.js';
import { openInput } from '../files/input-file.js';
import { type Attempt, failedAttempt, studyOf } from './cell.js';
import type { CellSpec } from './grid.js';

export interface IdentifiedCell {
  readonly spec: CellSpec;
  /** Equal for cells that must give equal outcomes. */
  readonly key: string;
  /** The scenario, the capture and the plug-ins that it will read. */
  readonly files: HashedFile[];
  /** Present if it is plain already that the cell cannot run. */
  readonly failure?: Attempt;
}

/** Goes up when a correction changes results within one version, so that cells saved before it are run again. */
const EDITION = 2;

export function hashOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex');
}

async function hashFile(path: string): Promise<string | undefined> {
  const input = await openInput(path);
  return (await input.finish?.().finally(input.close))?.();
}

export async function identify(cells: readonly CellSpec[], catalog: Catalog): Promise<IdentifiedCell[]> {
  const captureHashes = new Map<string, Promise<string | undefined>>();
  const identified: IdentifiedCell[] = [];
  for (const spec of cells) {
    try {
      const study = studyOf(spec, catalog);
      const captures: HashedFile[] = [];
      for (const path of (!spec.lab && study.scenario.capture) || []) {
        if (!captureHashes.has(path)) captureHashes.set(path, hashFile(path));
        captures.push({ path, sha256: await captureHashes.get(path) });
      }
      const files = study.filesRead(captures);
      const settings = spec.settings.map(({ key, value }) => [key, value]);
      const parts = [VERSION, EDITION, spec.point.input, files.map(({ sha256 }) => sha256), settings, spec.flow];
      const key = hashOf(spec.lab ? [...parts, 'lab'] : parts);
      identified.push({ spec, key, files });
    } catch (error) {
      identified.push({ spec, key: hashOf(spec.point), files: [], failure: failedAttempt(error) });
    }
  }
  return identified;
}
