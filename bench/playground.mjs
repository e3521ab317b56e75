// The playground's size, and how soon it redraws the late joiner. Usage: npm run bench:playground
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { cpus } from 'node:os';
import { chromium } from 'playwright-core';
import { FAIRLINK, printTable, timeSideBySide } from './processes.mjs';

const PAGE = new URL('../dist/playground.html', import.meta.url);
const MOVES = 41;

/** Runs in the page. From each slider event until the frame with the new chart and tables has been made. */
async function timeMoves(moves) {
  const [slider, output] = ['#sliders input', '#output'].map((selector) => document.querySelector(selector));
  const times = [];
  for (let move = 0; move < moves; move++) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    const chart = output.querySelector(':scope > :not([hidden]) .chart');
    const start = performance.now();
    await new Promise((resolve) => {
      new MutationObserver(resolve).observe(chart, { childList: true });
      slider.value = 2 + (move % 30) / 10 + 0.1;
      slider.dispatchEvent(new Event('input'));
    });
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    times.push(performance.now() - start);
  }
  return times;
}

const executablePath = execFileSync('sh', ['-c', 'command -v chromium || command -v chromium-browser'])
  .toString()
  .trim();
const quiet = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((what) => `--disable-${what}`);
const browser = await chromium.launch({ executablePath, args: quiet });
const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
await page.goto(PAGE.href);
await page.waitForSelector('#results svg');
const openedMs = await page.evaluate(() => performance.now());
const inResults = await page.evaluate(timeMoves, MOVES);
await page.click('#show-steps');
await page.waitForSelector('#steps svg');
const inSteps = await page.evaluate(timeMoves, MOVES);
console.log(`Chromium ${browser.version()}, ${cpus().length} cores of ${cpus()[0].model}`);
await browser.close();

const commandMs = 1000 * timeSideBySide([[...FAIRLINK, 'run', 'scenarios/late-joiner.yaml']], 5)[0].seconds;
const quantile = (times, part) => times.toSorted((a, b) => a - b)[Math.floor(part * (times.length - 1))];
const row = (name, ms, target = '') => [name, `${Math.round(ms)} ms`, `${(ms / commandMs).toFixed(2)}x`, target];
printTable('The playground on the late joiner', [
  ['Measure', 'Value', "Of the command's time", 'Target'],
  ['Size of the page', `${(statSync(PAGE).size / 1e6).toFixed(2)} MB`, '', 'under 2 MB'],
  row('Redraw of the results, median', quantile(inResults, 0.5), 'within 100 ms'),
  row('Redraw of the results, 90th percentile', quantile(inResults, 0.9)),
  row('Redraw of the steps, median', quantile(inSteps, 0.5)),
  row('From opening to the first results', openedMs),
  row('fairlink run scenarios/late-joiner.yaml', commandMs),
]);
