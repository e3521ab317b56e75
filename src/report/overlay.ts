// Several results in one chart.

import type { Result } from '../run/result.js';
import type { SweepReading, SweepResult } from '../run/sweep-result.js';
import type { CurveFigure, Figure, SweepFigure } from './charts/figure.js';
import { delayCurves } from './charts/lanes.js';
import { Palette } from './charts/palette.js';
import { readingFigure } from './charts/sweep-figures.js';
import { labelled } from './flow-labels.js';
import { chartUnit } from './sweep-curves.js';
import { focusOf, subjectOf, sweepReading } from './sweep-focus.js';
import { withGroupsAsFlows } from './ways.js';

const MOST_PANELS = 6;
/** More lines than this cannot be told apart. */
const MOST_LINES = 9;

const unique = <Item>(items: readonly Item[]): Item[] => [...new Set(items)];

/** The delays of the flows that every result has: a panel for each, and a line for each result and scheduler. */
function delayOverlay(results: readonly Result[]): CurveFigure | undefined {
  const lines = results.flatMap((result, source) =>
    labelled(result)
      .runs.map(withGroupsAsFlows)
      .map((run, _, runs) => {
        const lanes = run.series.lanes.flatMap((lane) =>
          lane.flow === undefined ? [] : [[run.flows[lane.flow].name, lane] as const],
        );
        const isAlone = runs.length === 1 && result.title.includes(run.label);
        return { source, run, name: isAlone ? result.title : `${result.title}: ${run.label}`, lanes: new Map(lanes) };
      }),
  );
  const shared = unique(lines.flatMap(({ lanes }) => [...lanes.keys()])).filter((flow) =>
    results.every((_, index) => lines.some(({ source, lanes }) => source === index && lanes.get(flow)?.delayNs)),
  );
  if (shared.length === 0 || lines.length > MOST_LINES) return undefined;
  return {
    kind: 'curves',
    id: 'overlay',
    title: 'Delay distribution in each result',
    caption: 'Delay from arrival to finish, by percentile, of the flows that all results have.',
    keys: new Palette().keys(lines.map(({ name }) => name)),
    x: { label: 'Percentile of packets', unit: 'percentile' },
    y: { label: 'Delay', unit: 'ns', mayBeLog: true },
    panels: shared.slice(0, MOST_PANELS).map((flow) => ({
      title: flow,
      curves: lines.flatMap(({ run, lanes }, key) => {
        const lane = lanes.get(flow);
        return lane ? delayCurves({ run, lane, key }) : [];
      }),
    })),
  };
}

function measureOverlay(results: readonly Result[], measure: SweepReading): SweepFigure {
  const values = unique(results.flatMap(({ runs }) => runs.map(({ label }) => label)));
  const dots = results.flatMap(({ runs }, key) =>
    runs.flatMap((run) => {
      const mean = measure.ofRun?.(run) ?? null;
      return mean === null ? [] : { key, at: values.indexOf(run.label), mean };
    }),
  );
  return {
    kind: 'sweep',
    id: 'overlay',
    title: `${measure.label} in each result`,
    caption: measure.meaning,
    keys: new Palette().keys(results.map(({ title }) => title)),
    x: { label: 'scheduler', unit: 'number' },
    y: { label: measure.label, unit: chartUnit(measure), mayBeLog: measure.unit !== 'index' },
    values,
    panels: [{ title: '', dots }],
  };
}

/** The curves of sweeps that run along the same axis, on all the values that any of them has. */
function sweepOverlay(sweeps: readonly SweepResult[], chosen?: SweepReading): SweepFigure | undefined {
  const focuses = sweeps.map((sweep) => focusOf(sweep, chosen));
  const [measure] = focuses[0].leading;
  const all = sweeps.flatMap((sweep, index) =>
    readingFigure(sweep, focuses[index], measure, new Palette()).map((figure) => ({ figure, title: sweep.title })),
  );
  const parts = all.filter(({ figure }) => figure.x.label === all[0].figure.x.label);
  if (parts.length < 2) return undefined;
  const figures = parts.map(({ figure }) => figure);
  const numbers = figures.every((figure) => figure.numbers)
    ? unique(figures.flatMap(({ numbers = [] }) => numbers))
    : undefined;
  const names = new Map(
    figures.flatMap(({ numbers = [], values }) => numbers.map((number, at) => [number, values[at]])),
  );
  const values = numbers?.map((number) => `${names.get(number)}`) ?? unique(figures.flatMap((figure) => figure.values));
  const placeOf = (figure: SweepFigure, at: number): number =>
    numbers && figure.numbers ? numbers.indexOf(figure.numbers[at]) : values.indexOf(figure.values[at]);
  const panels = unique(figures.flatMap((figure) => figure.panels.map(({ title }) => title))).map((title) => ({
    title,
    dots: figures.flatMap((figure, index) => {
      const firstKey = figures.slice(0, index).reduce((sum, { keys }) => sum + keys.length, 0);
      const { dots = [] } = figure.panels.find((panel) => panel.title === title) ?? {};
      return dots.map((dot) => ({ ...dot, key: firstKey + dot.key, at: placeOf(figure, dot.at) }));
    }),
  }));
  const subjects = unique(focuses.map((focus) => subjectOf(focus, measure)));
  const subject = subjects.length === 1 ? subjects[0] : measure.label;
  const keys = parts.flatMap(({ figure, title }) => figure.keys.map(({ name }) => `${title}: ${name}`));
  return {
    ...figures[0],
    id: 'overlay',
    title: `${subject} in each sweep`,
    caption: "Means over each sweep's seeds, with 95% confidence intervals where it has several.",
    keys: new Palette().keys(keys),
    values,
    numbers,
    panels,
  };
}

/** A chart of the runs and one of the sweeps, where there are several. Each result's title is its label. */
export function overlays(runs: readonly Result[], sweeps: readonly SweepResult[], measure?: SweepReading): Figure[] {
  const used = runs.filter(({ input }) => input.packets > 0);
  const ofRuns =
    used.length > 1 && ((!measure && delayOverlay(used)) || measureOverlay(used, measure ?? sweepReading('p99Delay')));
  const ofSweeps = sweeps.length > 1 && sweepOverlay(sweeps, measure);
  return [ofRuns || [], ofSweeps ? { ...ofSweeps, id: ofRuns ? 'overlay-sweeps' : 'overlay' } : []].flat();
}
