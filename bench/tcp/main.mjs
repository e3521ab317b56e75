// Compares reacting TCP with what record.mjs measured of Linux, and rewrites the table of docs/tcp.md.
import { readFileSync } from 'node:fs';
import { run } from '../../dist/index.js';
import { rewriteBlocks } from '../page.mjs';
import { markdownTable } from '../processes.mjs';
import { captureOf, loadedRunOf, measuredOf, scenarioOf, WORKLOADS } from './workloads.mjs';

const VECTORS = ['two-uploads', 'video-and-backup'];
/** How far from the range that Linux showed the model may be: a factor each way, and then a margin. */
const BOUNDS = { seconds: [0.85, 1.15, 0], pingMs: [0.7, 1.3, 1], lost: [0.5, 2, 5] };

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const outcomeOf = ({ dropped, marked = 0 }, ping, transfers) => ({
  seconds: transfers.map(({ completionNs }) => completionNs / 1e9),
  pingMs: ping.delayNs.p50 / 1e6,
  lost: dropped + marked,
});

async function* vectorCases(name) {
  for (const { options, measured } of readJson(`test/vectors/tcp/${name}.json`)) {
    const [scheduler, rate, buffer] = ['--scheduler', '--up', '--buffer'].map(
      (key) => options[options.indexOf(key) + 1],
    );
    const link = { scheduler, rate, buffer, codel: options.includes('--codel') };
    const { up, down, schedulers } = scenarioOf({ transfers: [] }, link);
    const capture = `test/vectors/tcp/${name}.pcap`;
    const [replayed] = (await run({ capture, local: '10.0.0.1', react: true, up, down, schedulers })).runs;
    const [ping, ...transfers] = ['icmp', ':5201', ':5202'].map((part) =>
      replayed.flows.find((flow) => flow.name.includes(part)),
    );
    const linux = {
      seconds: [measured.seconds5201, measured.seconds5202],
      pingMs: measured.pingP50Ms,
      lost: measured.dropped,
    };
    yield { name, link, linux, model: outcomeOf(replayed, ping, transfers) };
  }
}

async function* recordedCases(workload) {
  const { name, links, transfers, cc } = workload;
  for (const [index, repeats] of readJson(measuredOf(workload)).links.entries()) {
    const scenario = {
      ...scenarioOf(workload, links[index]),
      capture: captureOf(workload),
      local: '10.0.0.1',
      react: true,
      cc,
    };
    const replayed = loadedRunOf(workload, await run(scenario));
    const linux = {
      seconds: transfers.map((_, transfer) => repeats.map(({ seconds }) => seconds[transfer])),
      pingMs: repeats.map(({ pingMs }) => pingMs),
      lost: repeats.map(({ dropped, marked }) => dropped + marked),
    };
    const model = outcomeOf(replayed, replayed.flows[0], replayed.flows.slice(1, 1 + transfers.length));
    yield { name, link: links[index], linux, model };
  }
}

function cell(model, linux, [below, above, margin]) {
  const [least, most] = [Math.min(...linux), Math.max(...linux)];
  const [shown, ...range] = [model, least, most].map((value) => Number(value.toPrecision(value < 1 ? 2 : 3)));
  const isMet = model >= least * below - margin && model <= most * above + margin;
  return `${isMet ? shown : `**${shown}**`} (${[...new Set(range)].join('–')})`;
}

const rows = [];
for (const cases of [...VECTORS.map(vectorCases), ...WORKLOADS.map(recordedCases)]) {
  for await (const { name, link, linux, model } of cases) {
    rows.push([
      name,
      `\`${link.scheduler}\` ${link.rate} ${link.buffer}${link.codel ? ' CoDel' : ''}${link.ecn ? ' ECN' : ''}`,
      model.seconds.map((seconds, index) => cell(seconds, linux.seconds[index], BOUNDS.seconds)).join(', '),
      cell(model.pingMs, linux.pingMs, BOUNDS.pingMs),
      cell(model.lost, linux.lost, BOUNDS.lost),
    ]);
  }
}
const met = rows.filter((row) => !row.join().includes('**')).length;
const heading = ['Workload', 'Link', 'Each transfer, s', "Ping's median, ms", 'Drops and marks'];
rewriteBlocks('docs/tcp.md', {
  linux: `${markdownTable([heading, ...rows])}\n\nThe model is within all bounds in ${met} of ${rows.length} cases.`,
});
