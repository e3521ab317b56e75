import { groupedBy } from '../../common/grouped.js';
import { type Cell, type Difference, type Estimate, SWEEP_READINGS, type SweepPoint } from '../../run/sweep-result.js';

/** The 97.5th percentile of Student's t for 1 to 9 degrees of freedom. */
const T_FOR_FEW = [12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646, 2.306, 2.2622];
const NORMAL = 1.959964;

/** Beyond the table, the expansion of Abramowitz and Stegun 26.7.5 is good to three decimals. */
function studentT(freedom: number): number {
  const z = NORMAL;
  const terms = [
    z,
    (z ** 3 + z) / 4,
    (5 * z ** 5 + 16 * z ** 3 + 3 * z) / 96,
    (3 * z ** 7 + 19 * z ** 5 + 17 * z ** 3 - 15 * z) / 384,
  ];
  return T_FOR_FEW[freedom - 1] ?? terms.reduce((sum, term, power) => sum + term / freedom ** power, 0);
}

export function estimate(values: readonly number[]): Estimate {
  const n = values.length;
  // Measured from the first value, so that equal values give exactly that mean and an interval of no width.
  const mean = values[0] + values.reduce((sum, value) => sum + (value - values[0]), 0) / n;
  if (n < 2) return { n, mean, low: null, high: null };
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (n - 1);
  const margin = studentT(n - 1) * Math.sqrt(variance / n);
  return { n, mean, low: mean - margin, high: mean + margin };
}

/** For each measure that has any values. */
function estimatesOf(valuesOf: (key: string) => number[]): SweepPoint['estimates'] {
  const estimates: SweepPoint['estimates'] = {};
  for (const { key } of SWEEP_READINGS) {
    const values = valuesOf(key);
    if (values.length > 0) estimates[key] = estimate(values);
  }
  return estimates;
}

/** Each point and scheduler, across its seeds. */
export function summarizeCells(cells: readonly Cell[]): SweepPoint[] {
  const all = cells.flatMap(({ point, runs }) => runs.map((run) => ({ point, run })));
  return [...groupedBy(all, ({ point, run }) => JSON.stringify([point, run.label])).values()].map((seeds) => {
    const [{ point, run }] = seeds;
    const estimates = estimatesOf((key) => seeds.flatMap((each) => each.run.measures[key] ?? []));
    return { point, label: run.label, estimates };
  });
}

/** Each point and pair of schedulers on one link: the later less the earlier, within each seed's cell. */
export function pairCells(cells: readonly Cell[]): Difference[] {
  if (cells.every(({ seed }) => seed === cells[0].seed)) return [];
  const pairs = cells.flatMap(({ point, runs }) =>
    runs.flatMap((baseline, index) =>
      runs
        .slice(index + 1)
        .filter(({ link }) => link?.direction === baseline.link?.direction)
        .map((run) => ({ point, run, baseline })),
    ),
  );
  const groups = groupedBy(pairs, ({ point, run, baseline }) => JSON.stringify([point, run.label, baseline.label]));
  return [...groups.values()].map((seeds) => {
    const [{ point, run, baseline }] = seeds;
    const estimates = estimatesOf((key) =>
      seeds
        .map((each) => (each.run.measures[key] ?? NaN) - (each.baseline.measures[key] ?? NaN))
        .filter((value) => !Number.isNaN(value)),
    );
    return { point, label: run.label, baseline: baseline.label, estimates };
  });
}
