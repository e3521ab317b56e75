// The first process of the lab's PID namespace.

import type { Status } from '../../../report/text/status.js';
import type { RunResult } from '../../../run/result.js';
import { withFiles } from '../../files/run-files.js';
import { catalogWith } from '../../plugins/load.js';
import { favourSession } from '../clock.js';
import { Linux } from '../ends/linux.js';
import { serve, tell } from './channel.js';
import { type LabJob, trial } from './trial.js';

const stopping = new AbortController();

async function runLab(job: LabJob): Promise<RunResult[]> {
  const [linux, catalog] = await Promise.all([Linux.load('lab'), catalogWith(job.plan.plugins)]);
  favourSession();
  const options = {
    signal: stopping.signal,
    measuresGoodput: true,
    onStatus: (status: Status[]) => tell({ kind: 'status', status }),
    onOutput: job.showsOutput ? (text: string) => tell({ kind: 'output', text }) : undefined,
  };
  const planned = job.plan.links[0].runs;
  return withFiles(job.paths, async (outputsOf) => {
    const runs: RunResult[] = [];
    for (const [index, { label }] of planned.entries()) {
      tell({ kind: 'ready', text: `running ${label} (${index + 1} of ${planned.length})` });
      const warn = (trouble: string): void => tell({ kind: 'warning', text: `under ${label}, ${trouble}` });
      runs.push(...(await trial(linux, job, index, catalog, outputsOf(index), options, warn)));
      if (!stopping.signal.aborted) continue;
      tell({ kind: 'warning', text: `stopped early, during the run under ${label}` });
      break;
    }
    return runs;
  });
}

serve(runLab, () => stopping.abort());
