import { InputError, type Warn } from '../common/errors.js';
import { FORMATS } from '../common/format.js';
import { suggest } from '../common/suggest.js';
import { type Catalog, type FlowResult, type NamedReading, READINGS } from '../engine/catalog.js';
import { findDiscipline } from '../engine/disciplines.js';
import type { Expectation } from '../scenario/catalog-schema.js';
import type { Scenario } from '../scenario/scenario.js';
import { serverChoiceSchema } from '../scenario/server-schema.js';
import type { ExpectationResult, RunResult } from './result.js';
import { bareLabel, type Variant } from './variants.js';

export function readingsIn(expectation: Expectation): NamedReading[] {
  return READINGS.filter(({ name }) => expectation[name]);
}

/** A run goes by its label, such as rm/polling, or by its scheduler. */
export function namesRun(name: string, label: string): boolean {
  const scheduler = label.split('/')[0];
  return (
    name === label || [name, findDiscipline(name)?.name].some((each) => each?.toLowerCase() === scheduler.toLowerCase())
  );
}

/** Refuses, before anything runs, an expectation that could never be judged. */
export function checkExpectations(
  scenario: Scenario,
  variants: readonly Variant[],
  catalog: Catalog,
  warn: Warn,
  names: Record<'flow' | 'group', readonly string[]>,
): void {
  scenario.expect.forEach((expectation, index) => {
    const refuse = (key: string, message: string): never => {
      throw new InputError(`${scenario.document.place(['expect', index, key])}: ${message}`);
    };
    const { flow, group, scheduler = [] } = expectation;
    if (flow !== undefined && group !== undefined) refuse('group', 'this names a flow too; keep one');
    if (group !== undefined && !scenario.groupBy) refuse('group', 'there are no groups; add groupBy: kind');
    for (const key of ['flow', 'group'] as const) {
      const name = expectation[key];
      if (name !== undefined && !names[key].includes(name))
        refuse(key, `no ${key} is named "${name}"; ${suggest(name, [...new Set(names[key])].slice(0, 20))}`);
    }
    for (const name of scheduler) {
      if (variants.some(({ label }) => namesRun(name, label))) continue;
      const isLabel = /^(rm|edf)\//.test(name) && serverChoiceSchema.safeParse(name.split('/')[1]).success;
      const place = scenario.document.place(['expect', index, 'scheduler']);
      if (!isLabel) catalog.get(name, place);
      warn(`${place}: ${name} does not run, so this expectation is not checked for it; add it to the schedulers`);
    }
    if (readingsIn(expectation).length === 0)
      refuse('flow', 'this expects nothing; add a bound, such as p99Delay: { max: 5ms }');
    for (const { name, ofRun, ofFlow, ofGroup } of readingsIn(expectation)) {
      if (group !== undefined && !ofGroup) refuse(name, 'a group has only delays and drops; name a flow instead');
      if (flow === undefined && !ofRun) refuse(name, 'this is a measure of one flow; add "flow"');
      if (flow !== undefined && !ofFlow) refuse(name, 'this is a measure of the whole run; drop "flow"');
    }
  });
}

/** Judges each expectation on each run that it names. */
export function judge(
  expectations: readonly Expectation[],
  runs: readonly RunResult[],
  rateOf: (run: RunResult) => number,
): ExpectationResult[] {
  return expectations.flatMap((expectation) => {
    const { scheduler, direction } = expectation;
    const covered = runs.filter(
      (run) =>
        (scheduler?.some((name) => namesRun(name, bareLabel(run))) ?? true) &&
        (!direction || (run.direction ?? direction) === direction),
    );
    // Of two links, a flow or a group may be on one only.
    const carrying = covered.filter((run) => !run.direction || subjectOf(expectation, run)?.packets !== 0);
    return (carrying.length > 0 ? carrying : covered).flatMap((run) =>
      readingsIn(expectation).map((reading) => judgeOne(expectation, reading, run, rateOf(run))),
    );
  });
}

function subjectOf({ flow, group }: Expectation, run: RunResult): { packets: number } | undefined {
  if ((flow ?? group) === undefined) return undefined;
  return (
    (flow === undefined ? run.groups?.find(({ name }) => name === group) : memberNamed(run, flow)) ?? { packets: 0 }
  );
}

/** A flow or a class. */
export function memberNamed({ flows, classes }: RunResult, wanted: string | undefined): FlowResult | undefined {
  return flows.find(({ name }) => name === wanted) ?? classes?.find(({ name }) => name === wanted);
}

function judgeOne(
  expectation: Expectation,
  reading: NamedReading,
  run: RunResult,
  linkRate: number,
): ExpectationResult {
  const { name: measure, unit, ofRun, ofFlow, ofGroup, withoutDelivery } = reading;
  const format = FORMATS[unit];
  const { min, max } = expectation[measure] ?? {};
  const flow = memberNamed(run, expectation.flow);
  const group = run.groups?.find(({ name }) => name === expectation.group);
  const name = expectation.flow ?? expectation.group;
  const read = name === undefined ? ofRun?.(run) : flow ? ofFlow?.(flow, linkRate) : group && ofGroup?.(group);
  const value = (flow ?? group ?? run).delayNs.max > 0 || withoutDelivery ? (read ?? null) : null;
  const passed = value !== null && value >= (min ?? -Infinity) && value <= (max ?? Infinity);
  const bounds = [min !== undefined && `at least ${format(min)}`, max !== undefined && `at most ${format(max)}`];
  const subject = name === undefined ? measure : `${measure} of ${name}`;
  const missed = value === null || passed ? undefined : value > (max ?? Infinity) ? max : min;
  // Rounding must not make a miss look like a hit.
  const barely = value !== null && missed !== undefined && format(value) === format(missed);
  const found =
    value === null
      ? 'has no value'
      : `is ${barely ? `just ${value > missed ? 'above' : 'below'} ` : ''}${format(value)}`;
  const text = `under ${run.label}, ${subject} ${found}; expected ${bounds.filter(Boolean).join(' and ')}`;
  return { run: run.label, flow: expectation.flow, group: expectation.group, measure, value, min, max, passed, text };
}
