import { csvText } from '../common/format.js';
import { readingsOf, SWEEP_READINGS, type SweepResult } from '../run/sweep-result.js';
import { bareLabel } from '../run/variants.js';

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** A row for each cell and scheduler, and a column for each variable. A failed cell has one row, with its error. */
export function sweepCsv(sweep: SweepResult): string {
  const { axes, cells } = sweep;
  const readings = readingsOf(sweep);
  const twoWay = cells.some(({ runs }) => runs.some(({ link }) => link));
  const header = [
    ...axes.map(({ name }) => csvText(name)),
    'seed',
    'scheduler',
    ...(twoWay ? ['direction'] : []),
    'rate_bps',
    'packets',
  ];
  const rows = cells.flatMap(({ point, seed, rateBps, packets, runs, error = '' }) =>
    (runs.length > 0 ? runs : [undefined]).map((run) => [
      ...axes.map(({ name }) => csvText(point[name])),
      ...[seed, csvText(run ? bareLabel({ label: run.label, direction: run.link?.direction }) : '')],
      ...(twoWay ? [run?.link?.direction] : []),
      ...[run?.link?.rateBps ?? rateBps, run?.link?.packets ?? packets],
      ...readings.map(({ key }) => run?.measures[key]),
      ...[run?.failures.length, csvText(error)],
    ]),
  );
  const lines = [[...header, ...readings.map(({ key }) => snakeCase(key)), 'failed_expectations', 'error'], ...rows];
  return lines.map((fields) => `${fields.join(',')}\n`).join('');
}

/** A row for each point, pair of schedulers and measure: the mean of `scheduler` less `baseline`, and its interval. */
export function differencesCsv({ axes, differences = [] }: SweepResult): string {
  const header = [
    ...axes.map(({ name }) => csvText(name)),
    'scheduler',
    'baseline',
    'measure',
    'n',
    'mean',
    'low',
    'high',
  ];
  const rows = differences.flatMap(({ point, label, baseline, estimates }) => {
    const names = [...axes.map(({ name }) => point[name]), label, baseline].map(csvText);
    return SWEEP_READINGS.flatMap(({ key }) => {
      const { n, mean, low, high } = estimates[key] ?? {};
      return n ? [[...names, snakeCase(key), n, mean, low, high]] : [];
    });
  });
  return [header, ...rows].map((fields) => `${fields.join(',')}\n`).join('');
}
