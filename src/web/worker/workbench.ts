// A job's way through the pipeline that the command uses.

import { InputError } from '../../common/errors.js';
import { fileName } from '../../common/format.js';
import { decodeText } from '../../common/text.js';
import { formatExactly } from '../../report/charts/scales.js';
import { isRealTime } from '../../report/jobs.js';
import { reportOf } from '../../report/report.js';
import { type ReplayOptions, replay } from '../../run/replay.js';
import type { Result } from '../../run/result.js';
import { type Schedule, Stepper } from '../../run/steps/stepper.js';
import { Study } from '../../run/study.js';
import { Traffic } from '../../run/traffic.js';
import { parseText } from '../../scenario/document.js';
import { parseScenario } from '../../scenario/scenario.js';
import type { Job, Landmark, Outcome, Success } from '../messages.js';
import { BROWSER, inputOf } from './platform.js';

declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

type OnProgress = NonNullable<ReplayOptions['onProgress']>;

/** A path as seen from the top of the package, given the scenario that names it. */
function located(scenario: string, path: string): string {
  const parts = scenario.split('/').slice(0, -1);
  for (const part of path.split('/')) {
    if (part === '..') parts.pop();
    else if (part !== '.') parts.push(part);
  }
  return parts.join('/');
}

function landmarksOf({ runs }: Result, { partings }: Schedule): Landmark[] {
  const at = (ns: number): string => formatExactly(ns, 'ns');
  const parted = partings.map(({ labels: [a, b], atNs }) => ({ text: `${a} and ${b} part at ${at(atNs)}`, atNs }));
  // Under rm and edf, a long wait is the rule and no event.
  const [worst] = runs.filter((run) => !isRealTime(run)).sort((a, b) => b.longestStarvationNs - a.longestStarvationNs);
  const atNs = Math.round(worst?.starved?.fromNs ?? NaN);
  const waited = worst?.starved
    ? [{ text: `The longest wait, under ${worst.label}, starts at ${at(atNs)}`, atNs }]
    : [];
  return [...parted, ...waited].sort((a, b) => a.atNs - b.atNs);
}

export class Workbench {
  /** The last capture stays read, so that a slider has only to schedule it again. */
  private kept: { readonly traffic: Traffic; readonly stamp: string } | undefined;

  async run(job: Job, onProgress: OnProgress): Promise<Outcome> {
    let missing: string | undefined;
    const fileAt = (path: string): File => {
      const [shipped, dropped] = [job.shipped.get(located(job.path, path)), job.dropped.get(fileName(path))];
      // A file of the user's may have the name of a shipped one. Only shipped scenarios are in a folder.
      const file = job.path.includes('/') ? (shipped ?? dropped) : (dropped ?? shipped);
      if (file) return file;
      missing = fileName(path);
      throw new InputError(`cannot read ${path}: this page does not have it; drop the file here, or use Open file`);
    };
    try {
      return await this.replay(job, fileAt, onProgress);
    } catch (error) {
      if (error instanceof InputError) return { error: error.message, missing };
      const message = error instanceof Error ? error.message : String(error);
      if (/allocation failed/i.test(message)) return { error: 'out of memory; run this with the fairlink command' };
      return { error: `${message}; this is a fault in fairlink` };
    }
  }

  private async replay(job: Job, fileAt: (path: string) => File, onProgress: OnProgress): Promise<Success> {
    const document = {
      ...parseText(job.text, fileName(job.path)),
      read: (path: string) => decodeText(new Uint8Array(new FileReaderSync().readAsArrayBuffer(fileAt(path))), path),
    };
    const study = new Study(parseScenario(document));
    const files = study.scenario.capture?.map(fileAt);
    const traffic = files && (await this.trafficOf(study, files, onProgress));
    const stepper = job.stepsAroundNs === undefined ? undefined : new Stepper(job.stepsAroundNs);
    const result = await replay(study, traffic, { onProgress, onRig: stepper?.onRig });
    const schedule = stepper?.finish(result);
    const { link, links, runs, warnings } = result;
    const { link: given, reserve } = study.scenario;
    return {
      report: reportOf([result]),
      warnings,
      defaults: {
        linkRate: link.rateChosen && !links && !given.load ? link.rateBps : undefined,
        weighs: reserve !== 'measured' && runs.some((run) => !isRealTime(run)),
      },
      schedule,
      landmarks: schedule ? landmarksOf(result, schedule) : [],
    };
  }

  private async trafficOf({ scenario, warn }: Study, files: readonly File[], onProgress: OnProgress): Promise<Traffic> {
    const stamps = files.map(({ name, size, lastModified }) => `${name}/${size}/${lastModified}`);
    if (new Set(stamps).size < files.length) {
      throw new InputError(`${scenario.document.place(['capture'])}: two of these are one file here; name each once`);
    }
    const stamp = stamps.join('/');
    if (this.kept?.stamp === stamp) {
      const { traffic } = this.kept;
      try {
        traffic.checkFor(scenario, false);
        traffic.warnings.forEach(warn);
        return traffic;
      } catch {
        // The scenario now reads it in another way.
      }
    }
    this.kept?.traffic.close();
    this.kept = undefined;
    const inputs = files.map((file) => () => inputOf(file, (fraction) => onProgress('reading', fraction)));
    this.kept = { traffic: await Traffic.open(scenario, inputs, { platform: BROWSER, warn }), stamp };
    return this.kept.traffic;
  }
}
