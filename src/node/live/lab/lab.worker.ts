// The first process of the lab's PID namespace. When it ends, for whatever reason, the kernel kills all the others.

import { InputError } from '../../../common/errors.js';
import type { Status } from '../../../report/text/status.js';
import type { RunResult } from '../../../run/result.js';
import { withFiles } from '../../files/run-files.js';
import { catalogWith } from '../../plugins/load.js';
import { Linux } from '../ends/linux.js';
import type { LabJob, News, Order } from './messages.js';
import { trial } from './trial.js';

const stopping = new AbortController();

function tell(news: News): void {
  // If nobody hears it, "disconnect" follows.
  process.send?.(news, undefined, undefined, () => {});
}

async function runLab(job: LabJob): Promise<RunResult[]> {
  const [linux, catalog] = await Promise.all([Linux.load('lab'), catalogWith(job.plan.plugins)]);
  const options = { signal: stopping.signal, onStatus: (status: Status[]) => tell({ kind: 'status', status }) };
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

// The channel closes when the parent ends, even by SIGKILL. The exit handlers then remove unfinished outputs.
process.on('disconnect', () => process.exit());
process.on('message', (order: Order) => {
  if (order.kind === 'stop') return stopping.abort();
  runLab(order.job).then(
    (runs) => tell({ kind: 'runs', runs }),
    (error: Error) => tell({ kind: 'error', text: error.message, badInput: error instanceof InputError }),
  );
});
