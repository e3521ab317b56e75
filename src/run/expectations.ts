import { InputError, type Warn } from '../common/errors.js';
import { formatCount, formatPercent, formatRate, formatTime } from '../common/format.js';
import { suggest } from '../common/suggest.js';
import { DISCIPLINES, findDiscipline } from '../engine/disciplines.js';
import type { FlowResult } from '../engine/measures/results.js';
import type { Expectation } from '../scenario/expect-schema.js';
import type { Scenario } from '../scenario/scenario.js';
import { serverChoiceSchema } from '../scenario/server-schema.js';
import type { ExpectationResult, RunResult } from './result.js';

type MeasureName = Exclude<keyof Expectation, 'scheduler' | 'flow'>;
type Value = number | null | undefined;

interface Reading {
  format(value: number): string;
  ofRun?(run: RunResult): Value;
  ofFlow?(flow: FlowResult, linkRate: number): Value;
}

function ofBoth(format: Reading['format'], read: (subject: RunResult | FlowResult) => Value): Reading {
  return { format, ofRun: read, ofFlow: read };
}

function delay(field: 'mean' | 'p50' | 'p99' | 'max'): Reading {
  return ofBoth(formatTime, ({ delayNs }) => delayNs[field]);
}

/** No other bound is met by delivering nothing. */
const WITHOUT_DELIVERY: readonly MeasureName[] = ['dropped', 'idle', 'unfairness', 'guaranteeViolations'];

const READINGS: Record<MeasureName, Reading> = {
  meanDelay: delay('mean'),
  p50Delay: delay('p50'),
  p99Delay: delay('p99'),
  maxDelay: delay('max'),
  starvation: ofBoth(formatTime, (subject) => subject.longestStarvationNs),
  dropped: ofBoth(formatCount, (subject) => subject.dropped),
  deadlineMisses: ofBoth(formatCount, (subject) => subject.deadlineMisses),
  jitter: { format: formatTime, ofFlow: (flow) => flow.jitterNs },
  throughput: { format: formatRate, ofFlow: (flow) => flow.backloggedBps },
  share: { format: formatPercent, ofFlow: (flow, linkRate) => flow.backloggedBps / linkRate },
  unfairness: { format: formatTime, ofRun: (run) => run.unfairnessNs },
  idle: { format: formatTime, ofRun: (run) => run.idleWhileBackloggedNs },
  jain: { format: (index) => index.toFixed(3), ofRun: (run) => run.jain.mean },
  guaranteeViolations: { format: formatCount, ofRun: (run) => run.guaranteeViolations },
};

function measuresIn(expectation: Expectation): MeasureName[] {
  return (Object.keys(READINGS) as MeasureName[]).filter((measure) => expectation[measure]);
}

/** A run goes by its label, such as rm/polling, or by its scheduler. */
function namesRun(name: string, label: string): boolean {
  return name === label || (findDiscipline(name)?.name ?? name) === label.split('/')[0];
}

/** Refuses, before anything runs, an expectation that could never be judged. */
export function checkExpectations(
  scenario: Scenario,
  flowNames: readonly string[],
  labels: readonly string[],
  warn: Warn,
): void {
  scenario.expect.forEach((expectation, index) => {
    const refuse = (key: string, message: string): never => {
      throw new InputError(`${scenario.document.place(['expect', index, key])}: ${message}`);
    };
    const { flow, scheduler = [] } = expectation;
    if (flow !== undefined && !flowNames.includes(flow))
      refuse('flow', `no flow is named "${flow}"; ${suggest(flow, flowNames.slice(0, 20))}`);
    for (const name of scheduler) {
      if (labels.some((label) => namesRun(name, label))) continue;
      const known = DISCIPLINES.map((each) => each.name);
      const isLabel = /^(rm|edf)\//.test(name) && serverChoiceSchema.safeParse(name.split('/')[1]).success;
      if (!isLabel && !findDiscipline(name))
        refuse('scheduler', `unknown scheduler "${name}"; ${suggest(name, known)}`);
      const place = scenario.document.place(['expect', index, 'scheduler']);
      warn(`${place}: ${name} does not run, so this expectation is not checked for it; add it to the schedulers`);
    }
    if (measuresIn(expectation).length === 0)
      refuse('flow', 'this expects nothing; add a bound, such as p99Delay: { max: 5ms }');
    for (const measure of measuresIn(expectation)) {
      if (flow === undefined && !READINGS[measure].ofRun) refuse(measure, 'this is a measure of one flow; add "flow"');
      if (flow !== undefined && !READINGS[measure].ofFlow)
        refuse(measure, 'this is a measure of the whole run; drop "flow"');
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
      .flatMap((run) => measuresIn(expectation).map((measure) => judgeOne(expectation, measure, run, linkRate)));
  });
}

function judgeOne(expectation: Expectation, measure: MeasureName, run: RunResult, linkRate: number): ExpectationResult {
  const { format, ofRun, ofFlow } = READINGS[measure];
  const { min, max } = expectation[measure] ?? {};
  const flow = run.flows.find(({ name }) => name === expectation.flow);
  const read = expectation.flow === undefined ? ofRun?.(run) : flow && ofFlow?.(flow, linkRate);
  const value = (flow ?? run).delayNs.max > 0 || WITHOUT_DELIVERY.includes(measure) ? (read ?? null) : null;
  const passed = value !== null && value >= (min ?? -Infinity) && value <= (max ?? Infinity);
  const bounds = [min !== undefined && `at least ${format(min)}`, max !== undefined && `at most ${format(max)}`];
  const subject = expectation.flow === undefined ? measure : `${measure} of ${expectation.flow}`;
  const found = value === null ? 'has no value' : `is ${format(value)}`;
  const text = `under ${run.label}, ${subject} ${found}; expected ${bounds.filter(Boolean).join(' and ')}`;
  return { run: run.label, flow: expectation.flow, measure, value, min, max, passed, text };
}
