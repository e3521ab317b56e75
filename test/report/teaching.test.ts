import { readFileSync } from 'node:fs';
import { parseHTML } from 'linkedom';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { report, run } from '../../src/index.js';
import { findings } from '../../src/report/findings.js';
import { page } from '../../src/report/html/page.js';
import { markdown } from '../../src/report/markdown.js';
import { reportOf } from '../../src/report/report.js';
import { textSummary } from '../../src/report/text/summary.js';
import { parseZoom } from '../../src/report/zoom.js';
import { MS } from '../support/scenarios.js';
import { LATE_JOINER } from './support.js';

const DOUBLE_HIT = 'scenarios/servers/double-hit.yaml';
const doubleHit = await run(DOUBLE_HIT);
const FAIRNESS = /unfairness|Jain|starvation|fluid|reserved/i;

test('the text of a run under rm leads with the schedule and the jobs, and the double hit shows', () => {
  const text = textSummary(doubleHit, 80);
  const [, schedule] = text.split('\n\n');
  expect(schedule).toMatch(/^Who held the processor .*↑ arrival,\s↓\sdeadline/s);
  expect(text).toMatch(/t1 .*····████··██\n(.*\n){3} +aperiodic +████····██\n +its budget +█+▄█▄ {4}█▄\n/);
  expect(text).toMatch(/\nt1 #19 +65 ms +68\.5 ms +68\.5 ms +3\.5 ms\n/);
  expect(text).toContain('runs from 65 ms to 67 ms on two budgets');
  expect(text).not.toMatch(FAIRNESS);
  expect(text).not.toMatch(/\d k?B|bit\/s/);
  expect(doubleHit.runs[0].unfairnessNs).toBe(9 * MS);
});

test('a missed deadline is marked in a zoom, and only a deferrable server hits twice', async () => {
  const raised = parse(readFileSync(DOUBLE_HIT, 'utf8').replace('budget: 1ms', 'budget: 1.1ms'));
  const text = textSummary(await run(raised), 100, parseZoom('65..69ms'));
  expect(text).toMatch(/\nrm +↕ {69}!\n/);
  expect(text).toMatch(/t1 #19 +65 ms +68\.5 ms +68\.6 ms +3\.6 ms +missed/);
  expect(text).not.toContain('t1 #18');
  expect(findings(await run({ ...raised, servers: ['sporadic', 'cbs'] })).join()).not.toContain('double hit');
});

test("jobs have a row for each run only where those differ, with their server's deadlines", async () => {
  const [{ summary }] = reportOf([await run('scenarios/servers/tbs-and-cus.yaml')]).chapters;
  expect(summary[0].rows.filter(([name]) => /aperiodic #[13]/.test(name))).toEqual([
    ['aperiodic #1', 'all', '3 ms', '(7 ms)', '4.5 ms', '1.5 ms'],
    ['aperiodic #3', 'edf/tbs', '14 ms', '(23 ms)', '17.5 ms', '3.5 ms'],
    ['aperiodic #3', 'edf/cus', '14 ms', '(23 ms)', '19 ms', '5 ms'],
  ]);
});

test('the page leads with the description, the Gantt chart and the jobs, and shows budgets as time', async () => {
  const report = reportOf([{ ...doubleHit, description: 'One <b>\nline.\n\n# Two' }]);
  const { document } = parseHTML(await page(report, ''));
  const order = [...document.querySelectorAll('.description, figure, h2')].map((each) => each.id || each.textContent);
  expect(order.slice(0, 5)).toEqual(['One <b> line.', '# Two', 'timeline', 'Jobs', 'Findings']);
  expect(markdown(report)).toMatch(/One &lt;b&gt; line\.\n\n\\# Two\n\n## Jobs/);
  const [{ figures, summary, details }] = report.chapters;
  expect(Math.max(...figures[0].panels[0].rows[2].budget.map(([, amount]) => amount))).toBe(MS);
  expect(figures.slice(1).map(({ id, y }) => `${id} ${y.unit}`)).toEqual(['service ns', 'backlog ns', 'delay ns']);
  expect(JSON.stringify([figures, summary, details])).not.toMatch(FAIRNESS);
});

test('a long run under rm shows its start, as a short one has it', async () => {
  const scenario = parse(readFileSync(DOUBLE_HIT, 'utf8'));
  const long = await run({ ...scenario, duration: '5s', schedulers: ['rm', 'fifo'] });
  const text = textSummary(long, 100, parseZoom('62ms..72ms'));
  expect(text).toMatch(/aperiodic #1 +65 ms +- +70 ms +5 ms/);
  expect(textSummary(long)).toMatch(/↑ arrival.*This is the start of 5 s/s);
  const periodic = { ...scenario, flows: scenario.flows.slice(0, 2), duration: '5s', schedulers: 'fifo' };
  expect((await run(periodic)).runs[0]).not.toHaveProperty('opening');
});

test('the late joiner has marks only in a zoom', async () => {
  const result = await run(LATE_JOINER);
  expect(textSummary(result)).toContain('waiting unserved)\ntbs  early  ██████████·····▄▄▄▄▄▄▄▄▄▄█████\n     late ');
  expect(textSummary(result, 100, parseZoom('36ms..66ms'))).toMatch(/\n {20}↑ {7}↓.*\n {5}late {11}█{40}·/);
  expect(textSummary(result, 100, parseZoom('1s..'))).toContain('the last packet leaves at 158 ms');
});

test.for(['5ms', '..', '2ms..1ms', '1..2', '1ms..2ms..3ms'])('a zoom of %s is refused', (text) => {
  expect(() => parseZoom(text)).toThrow(/^--zoom: /);
});

test('on a link whose rate varies, every panel and the text show that rate to the end', async () => {
  const link = { rate: '4mbit', steps: [{ at: '80ms', rate: '8mbit' }] };
  const result = await run({ ...parse(readFileSync(LATE_JOINER, 'utf8')), link });
  const { panels } = reportOf([result]).chapters[0].figures.find(({ id }) => id === 'throughput');
  expect(panels[0].capacity).toEqual(panels[1].capacity);
  expect(panels[0].curves[0].x).toBe(panels[1].curves[0].x);
  expect(textSummary(result)).toMatch(/\(link rate\) +▄{20}█{19}/);
});

test('findings open with what the user has expectations of', async () => {
  const scenario = { ...parse(readFileSync(LATE_JOINER, 'utf8')), expect: [{ flow: 'late', maxDelay: { max: '1s' } }] };
  expect(findings(await run(scenario))[0]).toBe(
    'The max delay of "late" is 60 ms under tbs, 80 ms under cus and 80 ms under wfq.',
  );
});

test('after a long silence a schedule has real times, and a zoom into the silence says when it ends', async () => {
  const result = await run({
    duration: '60min',
    flows: [{ name: 't', periodic: { period: '30min', execution: '5min' } }],
  });
  expect(textSummary(result, 100, parseZoom('1800s..2100s'))).toMatch(/\|1800 s +\|1850 s/);
  expect(textSummary(result, 100, parseZoom('600s..700s'))).toContain('a silence, which ends at 1800.000 s');
  await expect(report([result], { zoom: '3000s..' })).rejects.toThrow(/--zoom: there is nothing to draw/);
});

test('rows whose names would be cut alike keep their ports', async () => {
  const flows = [41001, 41002].map((port) => ({
    name: `tcp 198.51.100.101:${port} > 198.51.100.102:6000`,
    packets: [{ at: 0, bytes: 1000 }],
  }));
  const text = textSummary(await run({ link: { rate: '1mbit' }, schedulers: 'fifo', flows }));
  expect(text).toMatch(/tcp :41001 > :6000 +█.*\n +tcp :41002 > :6000 /);
});
