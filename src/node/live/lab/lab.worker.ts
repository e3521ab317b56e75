// The first process of the lab's PID namespace. When it ends, for whatever reason, the kernel kills all the others.
import { InputError } from '../../../common/errors.js';
import { PACKET_CSV_HEADER } from '../../../run/outputs/packet-csv.js';
import type { Result, RunResult } from '../../../run/result.js';
import { summarize } from '../../../run/summarize.js';
import { warningInto } from '../../../run/traffic.js';
import { variantsOf } from '../../../run/variants.js';
import { documentOf } from '../../../scenario/document.js';
import { parseScenario } from '../../../scenario/scenario.js';
import { Outputs } from '../../files/outputs.js';
import { Linux } from '../ends/linux.js';
import { planLive } from '../plan.js';
import type { Status } from '../session.js';
import type { LabJob, News, Order } from './messages.js';
import { trial } from './trial.js';

const stopping = new AbortController();

function tell(news: News): void {
  // If nobody hears it, "disconnect" follows.
  process.send?.(news, undefined, undefined, () => {});
}

async function runLab(job: LabJob): Promise<Result> {
  const warnings = [...job.warnings];
  const warn = warningInto(warnings, { onWarning: (text) => tell({ kind: 'warning', text }) });
  const scenario = parseScenario({ ...documentOf(job.document.data, job.document.file), ...job.document });
  const warnedAlready = (): void => {};
  const variants = variantsOf(scenario, warnedAlready);
  const plan = planLive(scenario, variants, undefined, warnedAlready);
  const linux = await Linux.load('lab');

  const outputs = new Outputs();
  const packets = outputs.open(job.packets);
  packets?.write(PACKET_CSV_HEADER);
  const options = { signal: stopping.signal, onStatus: (status: Status) => tell({ kind: 'status', status }) };
  const runs: RunResult[] = [];
  for (const [index, variant] of variants.entries()) {
    const files = { packets, record: outputs.open(job.record[index]), write: outputs.open(job.write[index]) };
    tell({ kind: 'ready', text: `running ${variant.label} (${index + 1} of ${variants.length})` });
    const warnOfRun = (trouble: string): void => warn(`under ${variant.label}, ${trouble}`);
    const run = await trial(linux, plan, variant, files, options, warnOfRun);
    runs.push(run);
    if (!stopping.signal.aborted) continue;
    warn(`stopped early, during the run under ${variant.label}`);
    break;
  }
  outputs.commit();
  return summarize(plan, runs, { mode: 'lab', warnings });
}

// The channel closes when the parent ends, even by SIGKILL. The exit handlers then remove unfinished outputs.
process.on('disconnect', () => process.exit());
process.on('message', (order: Order) => {
  if (order.kind === 'stop') return stopping.abort();
  runLab(order.job).then(
    (result) => tell({ kind: 'result', result }),
    (error: Error) => tell({ kind: 'error', text: error.message, badInput: error instanceof InputError }),
  );
});
