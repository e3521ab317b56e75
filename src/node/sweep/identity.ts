// What a cell's result depends on, as hashes, so that a saved cell is used again only if nothing has changed.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { VERSION } from '../../common/version.js';
import { variantsOf } from '../../run/variants.js';
import { fileError } from '../files/file-errors.js';
import { type Attempt, failedAttempt, scenarioOf } from './cell.js';
import type { CellSpec } from './grid.js';

export interface IdentifiedCell {
  readonly spec: CellSpec;
  /** Equal for cells that must give equal outcomes. */
  readonly key: string;
  /** The scenario and the capture that it will read. */
  readonly files: { path: string; sha256?: string }[];
  /** Present if it is plain already that the cell cannot run. */
  readonly failure?: Attempt;
}

export function hashOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex');
}

async function hashFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  try {
    await pipeline(createReadStream(path, { highWaterMark: 1 << 20 }), hash);
  } catch (error) {
    throw fileError(error, 'read', path);
  }
  return hash.digest('hex');
}

export async function identify(cells: readonly CellSpec[]): Promise<IdentifiedCell[]> {
  const captureHashes = new Map<string, Promise<string>>();
  const identified: IdentifiedCell[] = [];
  for (const spec of cells) {
    try {
      const scenario = scenarioOf(spec);
      const { document, capture } = scenario;
      // Its warnings come again when the cell runs.
      variantsOf(scenario, () => {});
      const files = document.file ? [{ path: document.file, sha256: document.sha256 }] : [];
      if (capture !== undefined) {
        if (!captureHashes.has(capture)) captureHashes.set(capture, hashFile(capture));
        files.push({ path: capture, sha256: await captureHashes.get(capture) });
      }
      const settings = spec.settings.map(({ key, value }) => [key, value]);
      const key = hashOf([VERSION, spec.point.input, files.map(({ sha256 }) => sha256), settings, spec.flow]);
      identified.push({ spec, key, files });
    } catch (error) {
      identified.push({ spec, key: hashOf(spec.point), files: [], failure: failedAttempt(error) });
    }
  }
  return identified;
}
