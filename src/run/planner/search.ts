// Seeks the least rates of one scheduler, and a setting to go with them. For any one setting the rates are found to
// within the tolerance. Settings are improved by local moves for as long as a budget of runs lasts.

import { Bracket, clamp, roundDown, roundUp, TOLERANCE } from './bracket.js';
import { type Favour, firstSetting } from './first-settings.js';
import type { Knobs, Setting } from './knobs.js';
import type { Load } from './load.js';
import type { Needs } from './needs.js';
import type { Trial, Trials } from './trials.js';
import { blame, type Verdict } from './verdict.js';

export interface SoughtLink {
  readonly load: Load;
  readonly needs: Needs;
  /** Its rate, if that is not sought. */
  readonly fixed?: number;
}

export interface Found {
  /** The answer; or, if it did not pass, what came nearest. */
  readonly trial: Trial;
  /** For each link, what failed just below its rate. */
  readonly limits: readonly (Verdict | undefined)[];
}

/** The runs that may be spent on better settings: as many as come to so many packets, within these bounds. */
const BUDGET = { packets: 1e7, least: 1, most: 240 };
/** A flow costs a run about as much as this many packets. */
const PACKETS_A_FLOW = 200;
/** The parts by which a better setting is asked to lower a rate, in turn. */
const GAINS = [0.16, 0.04, TOLERANCE];
/** Drops and percentiles do not always fall as the rate grows, so the answer is also held against these lower ones. */
const PROBES = [0.01, 0.02, 0.03, 0.05, 0.1];
const TUNING = { moves: 24, patience: 5, longestStep: Math.log(8), reach: Math.log(300) };
const MOST_CONFIRMATIONS = 8;

const worstOf = ({ verdicts }: Trial): number => Math.max(...verdicts.map((verdict) => verdict?.worst ?? 0));

export class Search {
  private budget: number;
  private readonly tolerance: number;

  /** `favours` give the first settings, the most promising first. */
  constructor(
    private readonly links: readonly SoughtLink[],
    private readonly knobs: Knobs,
    private readonly trials: Trials,
    private readonly favours: readonly Favour[],
  ) {
    const work = links.reduce(
      (sum, { load: { feed } }) => sum + feed.mostPackets + PACKETS_A_FLOW * feed.candidates.length,
      0,
    );
    this.budget = clamp(Math.floor(BUDGET.packets / work), BUDGET.least, BUDGET.most);
    // Where runs are cheap, all three digits of a rate are made to count.
    this.tolerance = this.budget === BUDGET.most ? 0 : TOLERANCE;
  }

  async run(): Promise<Found> {
    const { links, knobs } = this;
    const guesses = links.map(({ fixed, needs }) => fixed ?? needs.guess);
    const asWritten = knobs.list.map(() => undefined);
    const settings = [...this.favours.map((favour) => firstSetting(knobs, links, guesses, favour)), asWritten];
    const starts = [...new Map(settings.map((setting) => [String(setting), setting])).values()];
    let best = await this.least(starts[0], guesses);
    if (!best.trial.passed) best = await this.rescue(best, starts);
    if (!best.trial.passed) return best;
    best = await this.giveBack(await this.improve(best, starts.slice(1)));
    return this.carryLoad(await this.probe(best));
  }

  /** The least rates under one setting. Both links are searched in the same runs, and the answer is one run's. */
  private async least(setting: Setting, starts: readonly number[], round = 1): Promise<Found> {
    const { links, trials } = this;
    const brackets = links.map(({ fixed, needs }, way) =>
      fixed === undefined ? new Bracket(starts[way], needs, this.tolerance) : undefined,
    );
    const limits: (Verdict | undefined)[] = [];
    const refusedAbove = links.map(() => Infinity);
    const settled = (way: number): number => {
      const { low, high } = brackets[way] ?? {};
      return (high && high.rate < refusedAbove[way] ? high : low)?.rate ?? starts[way];
    };
    for (let learnt = true; learnt; ) {
      const asked = brackets.map((bracket) => bracket?.next());
      if (asked.every((rate) => rate === undefined)) break;
      const { rates, verdicts } = await trials.at(
        setting,
        asked.map((rate, way) => rate ?? settled(way)),
      );
      learnt = false;
      verdicts.forEach((verdict, way) => {
        if (!verdict || asked[way] === undefined) return;
        // A refusal above a rate that ran, as of a share that outgrows its ceiling, is the top of the range.
        const isTop = verdict.refusal !== undefined && limits[way] && !limits[way].refusal;
        if (isTop) refusedAbove[way] = rates[way];
        else if (verdict.miss > 1) limits[way] = verdict;
        brackets[way]?.record(rates[way], isTop ? 0 : verdict.miss);
        learnt = true;
      });
    }
    const trial = await trials.at(
      setting,
      links.map((_, way) => settled(way)),
    );
    // A rate may have passed only beside another one of the other link.
    const hasSlipped = trial.verdicts.some(
      (verdict, way) => brackets[way]?.high?.rate === trial.rates[way] && (verdict?.miss ?? 0) > 1,
    );
    if (!hasSlipped || round === MOST_CONFIRMATIONS) return { trial, limits };
    return this.least(
      setting,
      trial.rates.map((rate, way) => (brackets[way] ? roundUp(rate * (1 + TOLERANCE)) : rate)),
      round + 1,
    );
  }

  /** Goes down from a trial that passed. */
  private async below(trial: Trial): Promise<Found> {
    const found = await this.least(trial.setting, trial.rates);
    return found.trial.passed ? found : { trial, limits: found.trial.verdicts };
  }

  /** A trial that the answer could do without. */
  private async spend(setting: Setting, rates: readonly number[]): Promise<Trial | undefined> {
    if (this.budget <= 0) return undefined;
    const before = this.trials.count;
    const trial = await this.trials.at(setting, rates);
    this.budget -= this.trials.count - before;
    return trial;
  }

  /** Gives more to the flows that miss their targets, and less to those that never have. Returns the nearest trial. */
  private async tune(setting: Setting, rates: readonly number[], firstStep: number): Promise<Trial | undefined> {
    const { knobs } = this;
    const states = knobs.list.map(() => ({ step: firstStep, sign: 0, wasBlamed: false, drift: 0 }));
    let trial = await this.spend(setting, rates);
    let nearest = trial;
    for (
      let move = 0, idle = 0;
      trial && nearest && !trial.passed && move < TUNING.moves && idle < TUNING.patience;
      move++
    ) {
      const signs = this.blamed(trial);
      if (signs.every((sign) => sign === 0)) break;
      const moves = states.map((state, knob) => {
        state.wasBlamed ||= signs[knob] !== 0;
        const sign = state.wasBlamed ? signs[knob] : signs.includes(1) ? -1 : 0;
        if (state.sign !== 0) state.step = Math.min(state.step * (sign === state.sign ? 1.6 : 0.5), TUNING.longestStep);
        state.sign = sign;
        const { drift } = state;
        state.drift = clamp(drift + sign * state.step, -TUNING.reach, TUNING.reach);
        return state.drift - drift;
      });
      trial = await this.spend(knobs.moved(trial.setting, moves), rates);
      idle = trial && worstOf(trial) < worstOf(nearest) * 0.999 ? 0 : idle + 1;
      if (trial && (trial.passed || idle === 0)) nearest = trial;
    }
    return nearest;
  }

  /** For each knob, whether its flows need more (1) or less (-1). */
  private blamed({ result, verdicts, rates }: Trial): number[] {
    const { knobs, links } = this;
    const signs = knobs.list.map(({ holdsRates, key }) => Number(!result && holdsRates && key === 'weight'));
    result?.runs.forEach((run, way) => {
      const { load } = links[way];
      for (const outcome of verdicts[way]?.failed ?? []) {
        for (const [flow, sign] of blame(outcome, run, load, rates[way])) {
          for (const knob of knobs.around(load, flow)) signs[knob] = signs[knob] > 0 ? 1 : sign;
        }
      }
    });
    return signs;
  }

  /** No rate would do with the first setting. Others are tuned where rates are ample. */
  private async rescue(first: Found, starts: readonly Setting[]): Promise<Found> {
    const rates = first.trial.rates.map(
      (rate, way) => this.links[way].fixed ?? Math.min(rate, roundUp(8 * this.links[way].needs.guess)),
    );
    let nearest = first.trial;
    this.budget += 2 * starts.length;
    for (const start of starts) {
      const trial = await this.tune(start, rates, Math.log(2));
      if (trial?.passed) return this.below(trial);
      if (trial && worstOf(trial) < worstOf(nearest)) nearest = trial;
    }
    return String(rates) === String(first.trial.rates) ? { ...first, trial: nearest } : first;
  }

  /** The links whose rates could be lower. */
  private open({ limits }: Found): number[] {
    return [...this.links.keys()].filter((way) => limits[way]);
  }

  private lowered({ trial: { rates } }: Found, ways: readonly number[], gain: number): number[] {
    return rates.map((rate, way) => (ways.includes(way) ? roundDown(rate * (1 - gain)) : rate));
  }

  private async improve(first: Found, starts: readonly Setting[]): Promise<Found> {
    let best = first;
    if (this.open(best).length === 0 || this.knobs.list.length === 0) return best;
    for (const start of starts) {
      const trial = await this.spend(start, this.lowered(best, this.open(best), TOLERANCE));
      if (trial?.passed) best = await this.below(trial);
    }
    for (const gain of GAINS) {
      for (const way of this.open(best)) {
        while (best.limits[way]) {
          const trial = await this.tune(best.trial.setting, this.lowered(best, [way], gain), 4 * gain);
          if (!trial?.passed) break;
          best = await this.below(trial);
        }
      }
    }
    return best;
  }

  /** The flows that can wait get as much back as the targets allow. */
  private async giveBack(best: Found): Promise<Found> {
    const { setting, rates } = best.trial;
    const fair = firstSetting(this.knobs, this.links, rates, 'fair');
    let kept: Trial | undefined;
    const tries = this.budget > 0 ? 6 : 1;
    for (let part = 1, step = 0.5, tried = 0; tried < tries && part <= 1; step /= 2, tried++) {
      const trial = await this.trials.at(this.knobs.blend(setting, fair, part), rates);
      if (trial.passed) kept = trial;
      part += trial.passed ? step : -step;
    }
    return kept ? this.below(kept) : best;
  }

  private async probe(best: Found): Promise<Found> {
    if (this.budget > 0) this.budget += PROBES.length;
    for (const way of this.open(best)) {
      for (const gain of PROBES) {
        const trial = await this.spend(best.trial.setting, this.lowered(best, [way], gain));
        if (trial?.passed) return this.probe(await this.below(trial));
      }
    }
    return best;
  }

  /** A link whose targets hold at any rate gets one that carries its load. */
  private async carryLoad(best: Found): Promise<Found> {
    const { trial, limits } = best;
    const rates = this.links.map(({ fixed, needs }, way) =>
      fixed !== undefined || limits[way] ? trial.rates[way] : needs.carrying,
    );
    this.budget++;
    const carrying = await this.tune(trial.setting, rates, Math.log(2));
    return carrying?.passed ? { trial: carrying, limits } : best;
  }
}
