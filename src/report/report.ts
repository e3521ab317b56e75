import { fileName } from '../common/format.js';
import type { Interval } from '../common/stored.js';
import type { SweepReading } from '../run/sweep-result.js';
import type { Report, StoredResult } from './chapter.js';
import { Palette } from './charts/palette.js';
import { overlays } from './overlay.js';
import { resultChapter, runTable } from './result-chapter.js';
import { sweepChapter } from './sweep-chapter.js';

export interface ReportChoices {
  /** The file of each result. */
  readonly paths?: readonly string[];
  /** What sweeps and overlaid results are compared by. */
  readonly measure?: SweepReading;
  readonly zoom?: Interval;
}

/** What tells the results apart: their titles, or else their files, or else their places. */
function labelsOf(results: readonly StoredResult[], paths: readonly string[]): string[] {
  const bare = paths.map((path) => path.replace(/([\\/]results)?\.json$/i, '').replace(/\.results$/, ''));
  const differ = (labels: readonly string[]): boolean => new Set(labels).size === results.length;
  const titles = results.map(({ title }) => title);
  return [titles, bare.map(fileName), bare].find(differ) ?? titles.map((title, index) => `${title} (${index + 1})`);
}

/** A chapter for each result. Those of a report with several are numbered, and so are the names of their figures. */
export function reportOf(results: readonly StoredResult[], { paths = [], measure, zoom }: ReportChoices = {}): Report {
  const [flows, schedulers] = [new Palette(), new Palette()];
  const chapters = results.map((result) =>
    result.mode === 'sweep' ? sweepChapter(result, schedulers, measure) : resultChapter(result, flows, zoom),
  );
  if (chapters.length === 1) return { title: chapters[0].title, chapters };
  const labels = labelsOf(results, paths);
  const numbered = chapters.map((chapter, index) => ({
    ...chapter,
    title: `${index + 1}. ${labels[index].startsWith(chapter.title) ? labels[index] : `${chapter.title} (${labels[index]})`}`,
    figures: chapter.figures.map((figure) => ({ ...figure, id: `${index + 1}-${figure.id}` })),
  }));
  const titled = results.map((result, index) => ({ ...result, title: labels[index] }));
  const runs = titled.filter((result) => result.mode !== 'sweep');
  const sweeps = titled.filter((result) => result.mode === 'sweep');
  return {
    title: `${results.length} results`,
    overview: runs.length > 1 ? runTable(runs) : undefined,
    overlays: overlays(runs, sweeps, measure),
    chapters: numbered,
  };
}
