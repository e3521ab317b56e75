import {
  type Cell,
  type Difference,
  type Estimate,
  SWEEP_READINGS,
  type SweepPoint,
  type SweepRun,
} from '../../run/sweep-result.js';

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

/** Each point and scheduler, across its seeds. */
export function summarizeCells(cells: readonly Cell[]): SweepPoint[] {
  const groups = new Map<string, { point: Cell['point']; runs: SweepRun[] }>();
  for (const { point, runs } of cells) {
    for (const run of runs) {
      const key = JSON.stringify([point, run.label]);
      if (!groups.has(key)) groups.set(key, { point, runs: [] });
      groups.get(key)?.runs.push(run);
    }
  }
  return [...groups.values()].map(({ point, runs }) => {
    const estimates: SweepPoint['estimates'] = {};
    for (const { key } of SWEEP_READINGS) {
      const values = runs.flatMap(({ measures }) => measures[key] ?? []);
      if (values.length > 0) estimates[key] = estimate(values);
    }
    return { point, label: runs[0].label, estimates };
  });
}

/** Each point and pair of schedulers on one link: the later less the earlier, within each seed's cell. */
export function pairCells(cells: readonly Cell[]): Difference[] {
  if (cells.every(({ seed }) => seed === cells[0].seed)) return [];
  const groups = new Map<string, { point: Cell['point']; pairs: [SweepRun, SweepRun][] }>();
  for (const { point, runs } of cells) {
    runs.forEach((baseline, index) => {
      for (const run of runs.slice(index + 1).filter(({ link }) => link?.direction === baseline.link?.direction)) {
        const key = JSON.stringify([point, run.label, baseline.label]);
        if (!groups.has(key)) groups.set(key, { point, pairs: [] });
        groups.get(key)?.pairs.push([run, baseline]);
      }
    });
  }
  return [...groups.values()].map(({ point, pairs }) => {
    const estimates: Difference['estimates'] = {};
    for (const { key } of SWEEP_READINGS) {
      const values = pairs.map(([run, baseline]) => (run.measures[key] ?? NaN) - (baseline.measures[key] ?? NaN));
      const known = values.filter((value) => !Number.isNaN(value));
      if (known.length > 0) estimates[key] = estimate(known);
    }
    const [[{ label }, baseline]] = pairs;
    return { point, label, baseline: baseline.label, estimates };
  });
}
