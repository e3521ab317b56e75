import { InputError, type Warn } from '../common/errors.js';
import { FORMATS } from '../common/format.js';
import { suggest } from '../common/suggest.js';
import { type Catalog, type NamedReading, READINGS } from '../engine/catalog.js';
import { findDiscipline } from '../engine/disciplines.js';
import type { Expectation } from '../scenario/catalog-schema.js';
import type { Scenario } from '../scenario/scenario.js';
import { serverChoiceSchema } from '../scenario/server-schema.js';
import type { ExpectationResult, RunResult } from './result.js';
import type { Variant } from './variants.js';

export function readingsIn(expectation: Expectation): NamedReading[] {
  return READINGS.filter(({ name }) => expectation[name]);
}

/** A run goes by its label, such as rm/polling, or by its scheduler. */
function namesRun(name: string, label: string): boolean {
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
  flowNames: readonly string[],
): void {
  scenario.expect.forEach((expectation, index) => {
    const refuse = (key: string, message: string): never => {
      throw new InputError(`${scenario.document.place(['expect', index, key])}: ${message}`);
    };
    const { flow, scheduler = [] } = expectation;
    if (flow !== undefined && !flowNames.includes(flow))
      refuse('flow', `no flow is named "${flow}"; ${suggest(flow, flowNames.slice(0, 20))}`);
    for (const name of scheduler) {
      if (variants.some(({ label }) => namesRun(name, label))) continue;
      const isLabel = /^(rm|edf)\//.test(name) && serverChoiceSchema.safeParse(name.split('/')[1]).success;
      const place = scenario.document.place(['expect', index, 'scheduler']);
      if (!isLabel) catalog.get(name, place);
      warn(`${place}: ${name} does not run, so this expectation is not checked for it; add it to the schedulers`);
    }
    if (readingsIn(expectation).length === 0)
      refuse('flow', 'this expects nothing; add a bound, such as p99Delay: { max: 5ms }');
    for (const { name, ofRun, ofFlow } of readingsIn(expectation)) {
      if (flow === undefined && !ofRun) refuse(name, 'this is a measure of one flow; add "flow"');
      if (flow !== undefined && !ofFlow) refuse(name, 'this is a measure of the whole run; drop "flow"');
    }
  });
}

/** Judges each expectation on each run that it names. */
export function judge(
  expectations: readonly Expectation[],
  runs: readonly RunResult[],
  linkRate: number,
): ExpectationResult[] {
  return expectations.flatMap((expectation) => {
    const covers = ({ label }: RunResult): boolean =>
      expectation.scheduler?.some((name) => namesRun(name, label)) ?? true;
    return runs
      .filter(covers)
      .flatMap((run) => readingsIn(expectation).map((reading) => judgeOne(expectation, reading, run, linkRate)));
  });
}

function judgeOne(
  expectation: Expectation,
  reading: NamedReading,
  run: RunResult,
  linkRate: number,
): ExpectationResult {
  const { name: measure, unit, ofRun, ofFlow, withoutDelivery } = reading;
  const format = FORMATS[unit];
  const { min, max } = expectation[measure] ?? {};
  const flow = run.flows.find(({ name }) => name === expectation.flow);
  const read = expectation.flow === undefined ? ofRun?.(run) : flow && ofFlow?.(flow, linkRate);
  const value = (flow ?? run).delayNs.max > 0 || withoutDelivery ? (read ?? null) : null;
  const passed = value !== null && value >= (min ?? -Infinity) && value <= (max ?? Infinity);
  const bounds = [min !== undefined && `at least ${format(min)}`, max !== undefined && `at most ${format(max)}`];
  const subject = expectation.flow === undefined ? measure : `${measure} of ${expectation.flow}`;
  const found = value === null ? 'has no value' : `is ${format(value)}`;
  const text = `under ${run.label}, ${subject} ${found}; expected ${bounds.filter(Boolean).join(' and ')}`;
  return { run: run.label, flow: expectation.flow, measure, value, min, max, passed, text };
}
