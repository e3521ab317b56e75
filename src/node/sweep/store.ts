import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors.js';
import { onFile } from '../files/file-errors.js';
import { writeWhole } from '../files/output-file.js';
import type { Outcome } from './cell.js';
import { hashOf } from './identity.js';

/** The finished cells of a sweep, a file each, so that any number of processes can share the folder. */
export class CellStore {
  private readonly folder: string;

  constructor(outFolder: string) {
    this.folder = join(outFolder, 'cells');
    onFile('write', this.folder, () => {
      try {
        mkdirSync(this.folder, { recursive: true });
      } catch (error) {
        if (!['EEXIST', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
        throw new InputError(`cannot make the folder ${this.folder}: a file is in the way; choose another --out`);
      }
    });
  }

  /** A file that is missing or damaged counts as not done. */
  load(key: string): Outcome | undefined {
    try {
      const { outcome, check } = JSON.parse(readFileSync(this.pathOf(key), 'utf8'));
      return check === hashOf([key, outcome]) ? outcome : undefined;
    } catch {
      return undefined;
    }
  }

  save(key: string, outcome: Outcome): void {
    writeWhole(this.pathOf(key), JSON.stringify({ outcome, check: hashOf([key, outcome]) }));
  }

  private pathOf(key: string): string {
    return join(this.folder, `${key.slice(0, 32)}.json`);
  }
}
