// Each trial is a scenario, replayed from start to end as `run` would.

import { InputError, type Warn } from '../../common/errors.js';
import { DISCIPLINES } from '../../engine/disciplines.js';
import type { Document } from '../../scenario/document.js';
import { parseScenario, waysOf } from '../../scenario/scenario.js';
import { feedOf } from '../feed.js';
import { planLink } from '../plan.js';
import { type ReplayOptions, replay } from '../replay.js';
import type { Result } from '../result.js';
import { Study } from '../study.js';
import type { Traffic } from '../traffic.js';
import type { Knobs, Setting } from './knobs.js';
import { linkKeys, patched, rateText, withRates } from './patches.js';
import { refused, type Verdict, verdictOf } from './verdict.js';

export interface Trial {
  readonly setting: Setting;
  /** Of each link. */
  readonly rates: readonly number[];
  readonly document: Document;
  /** Absent if the scenario was refused. Only the links that caused that then have verdicts. */
  readonly result?: Result;
  readonly verdicts: readonly (Verdict | undefined)[];
  readonly passed: boolean;
}

export type TrialOptions = Pick<ReplayOptions, 'meterThread' | 'onProgress' | 'platform'>;

/** Results of many flows are large. */
const MOST_KEPT = 24;
export const quiet: Warn = () => {};

export class Trials {
  /** The runs made so far. */
  count = 0;
  private readonly kept = new Map<string, Trial>();

  /** `study` has one run. */
  constructor(
    private readonly study: Study,
    private readonly knobs: Knobs,
    private readonly traffic: Traffic | undefined,
    private readonly options: TrialOptions,
  ) {}

  async at(setting: Setting, rates: readonly number[]): Promise<Trial> {
    const id = JSON.stringify([setting, rates]);
    const trial = this.kept.get(id) ?? (await this.make(setting, rates));
    this.kept.delete(id);
    this.kept.set(id, trial);
    if (this.kept.size > MOST_KEPT) this.kept.delete([...this.kept.keys()][0]);
    return trial;
  }

  private async make(setting: Setting, rates: readonly number[]): Promise<Trial> {
    const { scenario, catalog, variants } = this.study;
    const document = this.knobs.list.reduce(
      (changed, { path, key }, knob) => patched(changed, [...path, key], setting[knob]),
      withRates(scenario.document, linkKeys(scenario), rates),
    );
    // Groups change no schedule, and take time to measure.
    const needsGroups = scenario.expect.some(({ group }) => group !== undefined);
    const study = new Study(parseScenario(needsGroups ? document : patched(document, ['groupBy'], 'none')), catalog);
    const stage = `${variants[0].label} at ${rates.map(rateText).join(' and ')}`;
    const onProgress: TrialOptions['onProgress'] = (_, fraction) => this.options.onProgress?.(stage, fraction);
    try {
      const result = await replay(study, this.traffic, { ...this.options, onProgress, measures: [] });
      const verdicts = result.runs.map(({ label }) =>
        verdictOf(result.expectations.filter(({ run }) => run === label)),
      );
      this.count++;
      return { setting, rates, document, result, verdicts, passed: verdicts.every(({ passed }) => passed) };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { setting, rates, document, verdicts: this.refusals(study, error), passed: false };
    }
  }

  /** Tells a rate that cannot be planned with, or at which the queues overflow, from a fault of the input. */
  private refusals(study: Study, error: InputError): (Verdict | undefined)[] {
    const { scenario, catalog, variants } = study;
    const portions = this.traffic?.divide(scenario, quiet).portions ?? [];
    const verdicts = waysOf(scenario).map((way, index) => {
      try {
        const feed = feedOf(way, this.traffic?.trace, portions[index], quiet);
        planLink(study, way, feed);
        return undefined;
      } catch (refusal) {
        if (refusal instanceof InputError) return refused(refusal.message);
        throw refusal;
      }
    });
    if (verdicts.some(Boolean)) return verdicts;
    if (this.count === 0 || !DISCIPLINES.includes(catalog.get(variants[0].scheduler))) throw error;
    return verdicts.map(() => refused(error.message));
  }
}
