// Writes a report in the forms that the user asked for. Load this only when there is one to write.
import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors.js';
import type { Report, StoredResult } from '../../report/chapter.js';
import { page } from '../../report/html/page.js';
import { markdown } from '../../report/markdown.js';
import { reportOf } from '../../report/report.js';
import { onFile } from './file-errors.js';
import { checkOutputs, writeWhole } from './output-file.js';

export interface ReportPaths {
  /** An HTML file. */
  readonly report?: string;
  readonly markdown?: string;
  /** A folder for an SVG file of each chart, which is made if need be. */
  readonly svg?: string;
}

type File = readonly [path: string, text: string];

async function svgFiles({ chapters }: Report, folder: string): Promise<File[]> {
  const [{ parseHTML }, { svgFile }] = await Promise.all([
    import('linkedom'),
    import('../../report/charts/svg-file.js'),
  ]);
  const { document } = parseHTML('<html></html>');
  return chapters.flatMap(({ figures }) =>
    figures.map((figure): File => [join(folder, `${figure.id}.svg`), svgFile(document, figure)]),
  );
}

function makeFolder(path: string): void {
  if (existsSync(path) && !statSync(path).isDirectory()) {
    throw new InputError(`cannot write charts into ${path}: it is a file; name a folder`);
  }
  onFile('write', path, () => mkdirSync(path, { recursive: true }));
}

/** Returns the paths written. None may be one of `inputs`. */
export async function saveReport(
  results: readonly StoredResult[],
  paths: ReportPaths,
  inputs: readonly string[] = [],
): Promise<string[]> {
  const report = reportOf(results);
  const { svg } = paths;
  const files: File[] = [];
  if (paths.report !== undefined) {
    const bundle = readFileSync(new URL('./report.browser.js', import.meta.url), 'utf8');
    files.push([paths.report, await page(report, bundle)]);
  }
  if (paths.markdown !== undefined) files.push([paths.markdown, markdown(report)]);
  if (svg !== undefined) files.push(...(await svgFiles(report, svg)));
  const written = files.map(([path]) => path);
  checkOutputs(written, inputs);
  if (svg !== undefined) makeFolder(svg);
  for (const [path, text] of files) writeWhole(path, text);
  return written;
}
