import { counted, formatCount } from '../common/format.js';
import type { Cell, SweepPoint, SweepReading, SweepResult } from '../run/sweep-result.js';
import { type Chapter, type List, listOf, type Table } from './chapter.js';
import type { Palette } from './charts/palette.js';
import { formatValue } from './charts/scales.js';
import { sweepFigures } from './charts/sweep-figures.js';
import { fileFacts, sourceOf } from './recipe.js';
import { chartUnit, curvesOf, describePoint, varyingAxes } from './sweep-curves.js';
import { differenceTable } from './sweep-differences.js';
import { sweepFindings, worstPoints } from './sweep-findings.js';
import { type Focus, focusOf, lowered } from './sweep-focus.js';

const MOST_POINTS = 500;

/** Those that have values. Counts are left out while they are all zero. */
function shownMeasures({ summary }: SweepResult, { measures }: Focus): SweepReading[] {
  return measures.filter(({ unit, key }) =>
    summary.some(({ estimates }) => (unit === 'count' ? estimates[key]?.mean : estimates[key])),
  );
}

function estimateText(point: SweepPoint | undefined, measure: SweepReading): string {
  const estimate = point?.estimates[measure.key];
  if (!estimate) return '-';
  const { mean, high } = estimate;
  const text = (value: number): string =>
    measure.unit === 'index' ? value.toFixed(3) : formatValue(value, chartUnit(measure));
  const percent = high === null || mean === 0 ? 0 : (100 * (high - mean)) / mean;
  return percent > 1e-6 ? `${text(mean)} ± ${Math.max(0.1, percent).toFixed(percent < 10 ? 1 : 0)}%` : text(mean);
}

function tableOf(title: string, measures: readonly SweepReading[], rows: Table['rows'], notes: string[]): Table[] {
  const headings = ['scheduler', ...measures.map((measure) => lowered(measure.label))];
  return rows.length > 0 ? [{ title, headings, nameColumns: 1, rows, notes }] : [];
}

function worstTable(sweep: SweepResult, focus: Focus): Table[] {
  const measures = shownMeasures(sweep, focus);
  const worst = measures.map((measure) => worstPoints(sweep, measure.key).map(({ point }) => point));
  const rows = curvesOf(sweep).labels.map((label) => [
    label,
    ...measures.map((measure, index) =>
      estimateText(
        worst[index].find((point) => point.label === label),
        measure,
      ),
    ),
  ]);
  const margins = sweep.seeds.length > 1 ? ', with its 95% confidence interval' : '';
  return tableOf('Schedulers at their worst', measures, rows, [
    `Each figure is the worst mean at any point of the grid${margins}.`,
  ]);
}

function pointTable(sweep: SweepResult, focus: Focus): Table[] {
  const axes = varyingAxes(sweep);
  if (axes.length === 0) return [];
  const measures = shownMeasures(sweep, focus);
  const points = sweep.summary.slice(0, MOST_POINTS);
  const places = points.map(({ point }) => describePoint(axes, point));
  const rows = points.flatMap((point, index) => [
    ...(places[index] === places[index - 1] ? [] : [places[index]]),
    [point.label, ...measures.map((measure) => estimateText(point, measure))],
  ]);
  const hidden = sweep.summary.length - points.length;
  return tableOf(
    'Points of the grid',
    measures,
    rows,
    hidden > 0 ? [`And ${formatCount(hidden)} more; the JSON result has them all.`] : [],
  );
}

function troubles(sweep: SweepResult): List[] {
  const { cells } = sweep;
  const axes = varyingAxes(sweep);
  const placed = (cell: Cell, text: string): string =>
    `${[describePoint(axes, cell.point), `seed ${cell.seed}`].filter(Boolean).join(', ')}: ${text}`;
  return [
    ...listOf(
      'Failed cells',
      cells.flatMap((cell) => (cell.error === undefined ? [] : placed(cell, cell.error))),
    ),
    ...listOf(
      'Failed expectations',
      cells.flatMap((cell) => cell.runs.flatMap(({ failures }) => failures.map((text) => placed(cell, text)))),
    ),
    ...listOf('Warnings', [...new Set(cells.flatMap(({ warnings }) => warnings))]),
  ];
}

export function sweepChapter(sweep: SweepResult, palette: Palette, measure?: SweepReading): Chapter {
  const focus = focusOf(sweep, measure);
  const { title, seeds, cells, provenance } = sweep;
  const sides = [
    ...varyingAxes(sweep).map(({ name, values }) => `${values.length} values of ${name}`),
    counted(seeds.length, 'seed'),
  ];
  return {
    title,
    setup: `A sweep of ${counted(cells.length, 'cell')}: ${sides.join(' by ')}, under ${counted(curvesOf(sweep).labels.length, 'scheduler')}.`,
    findings: sweepFindings(sweep, focus),
    summary: [...worstTable(sweep, focus), ...differenceTable(sweep, focus, MOST_POINTS)],
    lists: troubles(sweep),
    keysAre: 'Schedulers',
    figures: sweepFigures(sweep, palette, focus),
    details: pointTable(sweep, focus),
    recipe: {
      facts: [
        ['Version', `fairlink ${provenance.fairlink}`],
        [
          'Seeds',
          seeds.length > 20 ? `${seeds.slice(0, 20).join(', ')} and ${seeds.length - 20} more` : seeds.join(', '),
        ],
        ['Fingerprint', provenance.fingerprint],
        ...fileFacts(provenance.files),
      ],
      source: sourceOf('Sweep file', provenance.sweep),
    },
  };
}
