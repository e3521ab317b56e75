// Writes a report in the forms that the user asked for. Load this only when there is one to write.

import { existsSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { at, InputError } from '../../common/errors.js';
import type { Report, StoredResult } from '../../report/chapter.js';
import type { Figure, View } from '../../report/charts/figure.js';
import { markdown } from '../../report/markdown.js';
import { reportOf } from '../../report/report.js';
import { axisSpan, whyEmpty } from '../../report/steps.js';
import { sweepReading } from '../../report/sweep-focus.js';
import { parseZoom } from '../../report/zoom.js';
import { pairCells } from '../sweep/estimates.js';
import { onFile } from './file-errors.js';
import { checkOutputs, writeWhole } from './output-file.js';
import { reportPage } from './report-page.js';

export interface ReportPaths {
  /** An HTML file. */
  readonly report?: string;
  readonly markdown?: string;
  /** A folder for an SVG file of each chart, which is made if need be. */
  readonly svg?: string;
  /** Such as "85mm" or "column": draws those files for a paper, without titles, and with the legend in one of its own. */
  readonly width?: string;
  /** Such as "60ms..72ms". */
  readonly zoom?: string;
  /** What sweeps and overlaid results are compared by, such as "p99Delay". */
  readonly measure?: string;
}

type File = readonly [path: string, text: string];

/** In CSS pixels. */
const LENGTHS: Record<string, number> = { px: 1, pt: 96 / 72, in: 96, cm: 96 / 2.54, mm: 96 / 25.4 };
const NAMED_WIDTHS = new Map([
  ['column', '240pt'],
  ['page', '7in'],
]);

function parseWidth(text: string): number {
  const [, number, unit] = /^([\d.]+) *(px|pt|in|cm|mm)$/.exec(NAMED_WIDTHS.get(text) ?? text) ?? [];
  const width = Math.round(Number(number) * LENGTHS[unit]);
  if (width >= 200 && width <= 4000) return width;
  throw new InputError(
    `--width: "${text}" will not do; write column, page, or a length from 53mm to 1000mm, such as 3.5in`,
  );
}

async function svgFiles({ chapters, overlays = [] }: Report, folder: string, width?: number): Promise<File[]> {
  const [{ parseHTML }, { svgFile, paperFile, legendFile }] = await Promise.all([
    import('linkedom'),
    import('../../report/charts/svg-file.js'),
  ]);
  const { document } = parseHTML('<html></html>');
  const view = { hidden: new Set<string>(), ...(width && { width }) };
  const fileOf = (figure: Figure, more: Partial<View>): File => [
    join(folder, `${figure.id}.svg`),
    (width ? paperFile : svgFile)(document, figure, { ...view, ...more }),
  ];
  return [
    // No other figure shares an overlay's legend.
    ...overlays.map((figure) => fileOf(figure, { withoutKeys: false })),
    ...chapters.flatMap(({ figures, span }, index) => {
      const keyed = width && figures.find(({ kind }) => kind !== 'timeline');
      const legend = join(folder, `${chapters.length > 1 ? `${index + 1}-` : ''}legend.svg`);
      const files = figures.map((figure) => fileOf(figure, { span }));
      return keyed ? [...files, [legend, legendFile(document, keyed, view)] as const] : files;
    }),
  ];
}

/** Sweeps were once stored without. */
function withDifferences(result: StoredResult): StoredResult {
  return result.mode === 'sweep' && !result.differences ? { ...result, differences: pairCells(result.cells) } : result;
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
  const { svg, zoom, measure } = paths;
  const width = paths.width === undefined ? undefined : parseWidth(paths.width);
  if (width && svg === undefined) throw new InputError('--width is that of SVG files; add --svg DIR');
  if (measure !== undefined && results.length === 1 && results[0].mode !== 'sweep')
    throw new InputError('--measure is for sweeps, and for several results; drop it, or add a result');
  const stretch = zoom === undefined ? undefined : parseZoom(zoom);
  const timed = results.filter((result) => result.mode !== 'sweep');
  if (stretch && !timed.some(({ runs }) => axisSpan(runs, stretch))) {
    const why = timed.length > 0 ? whyEmpty(timed[0].runs, stretch) : 'a sweep has no axis of time';
    throw new InputError(`--zoom: there is nothing to draw: ${why}; change it, or drop it`);
  }
  const report = reportOf(results.map(withDifferences), {
    paths: inputs.length === results.length ? inputs : undefined,
    measure: measure === undefined ? undefined : at('--measure', () => sweepReading(measure)),
    zoom: stretch,
  });
  const files: File[] = [];
  if (paths.report !== undefined) files.push([paths.report, await reportPage(report)]);
  if (paths.markdown !== undefined) files.push([paths.markdown, markdown(report)]);
  if (svg !== undefined) files.push(...(await svgFiles(report, svg, width)));
  const written = files.map(([path]) => path);
  checkOutputs(written, inputs);
  if (svg !== undefined) makeFolder(svg);
  for (const [path, text] of files) writeWhole(path, text);
  return written;
}
