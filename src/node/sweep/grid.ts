import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { parseBytes, parseRate, parseTime } from '../../common/units.js';
import { type Axis, SWEEP_READINGS } from '../../run/sweep-result.js';
import type { Document, KeyPath } from '../../scenario/document.js';
import { validate } from '../../scenario/validate.js';
import { type SweepData, sweepSchema } from './schema.js';
import type { Setting } from './settings.js';

/** All that a worker needs to run one cell. */
export interface CellSpec {
  readonly index: number;
  readonly point: Record<string, string>;
  readonly seed: number;
  /** A path that works from the current folder. */
  readonly input: string;
  readonly settings: readonly Setting[];
  readonly flow: string | undefined;
  /** Whether it runs the input's programs, and does not replay it. */
  readonly lab: boolean;
}

export interface Grid {
  readonly title: string | undefined;
  readonly axes: Axis[];
  readonly seeds: number[];
  readonly cells: CellSpec[];
}

interface Step {
  readonly label: string;
  readonly settings: readonly Setting[];
}

/** Names that an axis cannot have, since the results use them. */
const TAKEN_NAMES: readonly string[] = [
  'input',
  'rate',
  'load',
  'seed',
  'scheduler',
  'schedulers',
  'error',
  ...SWEEP_READINGS.map(({ key }) => key),
];

/** Every cell of a sweep file, in an order that does not depend on the machine. Nothing in `outFolder` is an input. */
export function gridOf(document: Document, outFolder: string): Grid {
  const sweep = validate(sweepSchema, document);
  const folder = dirname(document.file ?? '.');
  const inputs = findInputs(sweep, document, folder, outFolder);
  const steps = new Map([
    ['input', inputs.map((label): Step => ({ label, settings: [] }))],
    ...variedSteps(sweep, document),
  ]);
  const seeds =
    typeof sweep.seeds === 'number'
      ? Array.from({ length: sweep.seeds }, (_, index) => index + 1)
      : [...new Set(sweep.seeds)];
  const size = [...steps.values()].reduce((product, { length }) => product * length, seeds.length);
  if (size > LIMITS.sweepCells) {
    const limit = formatCount(LIMITS.sweepCells);
    throw new InputError(
      `${document.place([])}: this makes ${formatCount(size)} cells, and the limit is ${limit}; split the sweep`,
    );
  }

  const common = settingsAt(sweep.set, ['set'], document);
  if (sweep.schedulers) common.push(...settingsAt({ schedulers: sweep.schedulers }, [], document));
  const names = [...steps.keys()];
  const cells = combinations([...steps.values()])
    .flatMap((chosen) => seeds.map((seed) => ({ chosen, seed })))
    .map(({ chosen, seed }, index): CellSpec => {
      const point = Object.fromEntries(names.map((name, axis) => [name, chosen[axis].label]));
      const settings = [
        { key: 'seed', value: seed, origin: 'seeds', owner: '"seeds" (by default 1)' },
        ...common,
        ...chosen.flatMap((step, axis) =>
          step.settings.map((each) => ({ ...each, owner: `the axis "${names[axis]}"` })),
        ),
      ].map((setting) => ({ ...setting, folder }));
      const input = isAbsolute(point.input) ? point.input : join(folder, point.input);
      return { index, point, seed, input, settings, flow: sweep.flow, lab: sweep.lab === true };
    });
  const axes = [...steps].map(([name, list]) =>
    axisOf(
      name,
      list.map(({ label }) => label),
    ),
  );
  return { title: sweep.title, axes, seeds, cells };
}

function combinations(axes: readonly Step[][]): Step[][] {
  if (axes.length === 0) return [[]];
  const rest = combinations(axes.slice(1));
  return axes[0].flatMap((step) => rest.map((others) => [step, ...others]));
}

function findInputs({ inputs }: SweepData, document: Document, cwd: string, outFolder: string): string[] {
  const isOurs = (path: string): boolean =>
    resolve(cwd, path) === resolve(document.file ?? '') ||
    /^(results\.(csv|json)|differences\.csv|report\.html|shard-\d+-of-\d+\.json|cells.\w+\.json)$/.test(
      relative(outFolder, resolve(cwd, path)),
    );
  const found = inputs.flatMap((pattern, index) => {
    if (existsSync(resolve(cwd, pattern))) return [pattern];
    const matches = globSync(pattern, { cwd, absolute: isAbsolute(pattern), expandDirectories: false }).filter(
      (path) => !isOurs(path),
    );
    if (matches.length > 0) return matches.sort();
    throw new InputError(
      `${document.place(['inputs', index])}: no file matches "${pattern}"; paths start from the sweep file's folder`,
    );
  });
  return [...new Set(found)];
}

function settingsAt(values: Record<string, unknown>, path: KeyPath, document: Document): Setting[] {
  return Object.entries(values).map(([key, value]) => {
    const option = document.optionAt?.([...path, key]);
    return { key, value, origin: document.place([...path, key]), owner: option, isOption: option !== undefined };
  });
}

function variedSteps({ rates, loads, vary }: SweepData, document: Document): Map<string, Step[]> {
  if (rates && loads)
    throw new InputError(`${document.place(['loads'])}: the sweep has both rates and loads; keep one`);
  const listed = (key: string, values: readonly unknown[], path: KeyPath): Step[] =>
    values.flatMap((value, index) => {
      if (values.indexOf(value) < index) return [];
      return { label: String(value), settings: [{ key, value, origin: document.place([...path, index]) }] };
    });
  const steps = new Map<string, Step[]>();
  if (rates) steps.set('rate', listed('link.rate', rates, ['rates']));
  if (loads) steps.set('load', listed('link.load', loads, ['loads']));
  for (const [name, values] of Object.entries(vary)) {
    const path = ['vary', name];
    if (TAKEN_NAMES.includes(name) || Object.keys(values).length === 0) {
      throw new InputError(
        `${document.place(path)}: give this values under another name, or use rates, loads, seeds or schedulers`,
      );
    }
    const labelled = (cases: Record<string, Record<string, unknown>>): Step[] =>
      Object.entries(cases).map(([label, settings]) => ({
        label,
        settings: settingsAt(settings, [...path, label], document),
      }));
    steps.set(name, Array.isArray(values) ? listed(name, values, path) : labelled(values));
  }
  return steps;
}

/** An axis is numeric if all its values read as one kind of quantity. */
function axisOf(name: string, values: string[]): Axis {
  const plain = (text: string): number => Number(text.replace(/(\d)p$/, '$1').replace(',', '.'));
  const readings = [
    [undefined, plain],
    ['ns', parseTime],
    ['bit/s', parseRate],
    ['bytes', parseBytes],
  ] as const;
  for (const [unit, read] of name === 'input' ? [] : readings) {
    try {
      const numbers = values.map((value) => read(value));
      if (numbers.every(Number.isFinite)) return { name, values, numbers, unit };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  return { name, values };
}
