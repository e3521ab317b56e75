import { OutputFile } from './output-file.js';

/** Files that appear together, or not at all. */
export class Outputs {
  private readonly files: OutputFile[] = [];

  open(path: string | undefined): OutputFile | undefined {
    return path === undefined ? undefined : this.files[this.files.push(new OutputFile(path)) - 1];
  }

  commit(): void {
    for (const file of this.files) file.flush();
    for (const file of this.files) file.commit();
  }

  discard(): void {
    for (const file of this.files) file.discard();
  }
}
