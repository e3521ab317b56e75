// Delay against link rate: a figure for each target on a delay, with a line for each scheduler.

import { formatTime } from '../../common/format.js';
import { DELAYS } from '../../run/planner/needs.js';
import type { RatePlan } from '../../run/planner/planning.js';
import type { ExpectationResult } from '../../run/result.js';
import { targetName } from '../plan-findings.js';
import { type Curve, type CurveFigure, rounded } from './figure.js';
import { Palette, REST_STYLE } from './palette.js';
import { extent } from './scales.js';

const MOST_FIGURES = 12;
const STEPS = 8;

type Point = NonNullable<RatePlan['curve']>[number];

interface Subject {
  readonly name: string;
  readonly targetNs?: number;
  read(point: Point): number | null;
}

/** Steps between the measured values, straight on a log scale, so that markers and readings stay on the line. */
function filledIn(values: readonly number[]): number[] {
  return values.flatMap((value, at) =>
    at === 0
      ? value
      : Array.from({ length: STEPS }, (_, step) =>
          rounded(value * (values[at - 1] / value) ** (1 - (step + 1) / STEPS)),
        ),
  );
}

function subjectsOf(plans: readonly RatePlan[]): Subject[] {
  const idOf = (outcome: ExpectationResult): string => `${targetName(outcome)} ${outcome.max}`;
  const targets = plans
    .flatMap(({ curve = [] }) => curve.slice(-1).flatMap(({ expectations }) => expectations))
    .filter(({ measure, max }) => max !== undefined && DELAYS.some((name) => name === measure));
  if (targets.length === 0) return [{ name: 'p99Delay', read: ({ p99DelayNs }) => p99DelayNs }];
  return [...new Map(targets.map((outcome) => [idOf(outcome), outcome]))].map(([id, outcome]) => ({
    name: targetName(outcome),
    targetNs: outcome.max,
    read: ({ expectations }) => expectations.find((each) => idOf(each) === id)?.value ?? null,
  }));
}

export function planFigures(all: readonly RatePlan[]): CurveFigure[] {
  const labels = [...new Set(all.map(({ label }) => label))];
  const keys = [...new Palette().keys(labels), { name: 'target', style: REST_STYLE }];
  const figures = [...new Set(all.map(({ direction }) => direction))].flatMap((direction) => {
    const plans = all.filter((plan) => plan.direction === direction);
    return subjectsOf(plans).flatMap(({ name, targetNs, read }): Omit<CurveFigure, 'id'>[] => {
      const drawn = plans.filter(({ curve = [] }) => curve.some((point) => read(point)));
      const lines = drawn.map(({ label, curve = [] }) => ({
        key: labels.indexOf(label),
        x: filledIn(curve.map(({ rateBps }) => rateBps)),
        y: filledIn(curve.map((point) => read(point) ?? 0)).map((delay) => rounded(delay) || null),
      }));
      if (lines.length === 0) return [];
      const heights = extent([
        ...lines.flatMap(({ y }) => y.flatMap((value) => value ?? [])),
        ...(targetNs ? [targetNs] : []),
      ]);
      const answers = drawn.flatMap(({ label, rateBps }): Curve[] =>
        rateBps === null ? [] : [{ key: labels.indexOf(label), x: [rateBps, rateBps], y: heights }],
      );
      const target = targetNs
        ? [{ key: labels.length, x: extent(lines.flatMap(({ x }) => x)), y: [targetNs, targetNs] }]
        : [];
      return [
        {
          kind: 'curves',
          title: `${name} against link rate${direction ? `, ${direction}` : ''}`,
          caption:
            "Each curve joins runs of a scheduler with its plan's reservations, and the upright line of its colour is the plan's rate." +
            (targetNs ? ` The level line is the target of ${formatTime(targetNs)}.` : ''),
          keys,
          x: { label: 'Link rate', unit: 'bit/s' },
          y: { label: 'Delay', unit: 'ns', mayBeLog: true },
          panels: [{ title: '', curves: [...target, ...answers, ...lines] }],
        },
      ];
    });
  });
  return figures.slice(0, MOST_FIGURES).map((figure, index) => ({ ...figure, id: `delay-${index + 1}` }));
}
