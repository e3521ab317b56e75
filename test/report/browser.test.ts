import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { run } from '../../src/index.js';
import { openBrowser } from '../support/browser.js';
import { fairlink, scratch } from '../support/cli.js';
import { HOSTILE, HOSTILE_NAMES, LATE_JOINER, sweepResult } from './support.js';

let browser = null;

beforeEach(async (context) => {
  browser ??= await openBrowser(context);
});
afterAll(() => browser?.close());

/** The report of a command, in a page that fails the test if it logs anything, opens a dialog or makes a request. */
async function open(...args) {
  const path = scratch()('report.html');
  const { status, stderr } = fairlink([...args, '--report', path]);
  expect(status, stderr).toBe(0);
  const url = pathToFileURL(path).href;
  const page = await browser.newPage({ viewport: { width: 1100, height: 900 } });
  const trouble = [];
  page.on('console', (message) => trouble.push(message.text()));
  page.on('pageerror', (error) => trouble.push(error.message));
  page.on('dialog', (dialog) => trouble.push(dialog.message()) && dialog.dismiss());
  page.on('request', (request) => request.url() === url || trouble.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(trouble).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** Moves the pointer to parts of a panel's width and height. */
async function pointAt(page, figure, x, y = 0.5) {
  const panel = page.locator(`#${figure} .panel`).first();
  await panel.scrollIntoViewIfNeeded();
  const box = await panel.boundingBox();
  await page.mouse.move(box.x + x * box.width, box.y + y * box.height);
}

async function download(page, button) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.click(button)]);
  return { name: file.suggestedFilename(), text: readFileSync(await file.path(), 'utf8') };
}

const texts = (page, figure) => page.locator(`#${figure} svg text`).allTextContents();
const lines = (page, figure) => page.locator(`#${figure} [aria-label=line] path`).count();

/** The texts of an SVG file, as a strict XML parser reads them. */
const svgTexts = (page, svg) =>
  page.evaluate((source) => {
    const parsed = new DOMParser().parseFromString(source, 'image/svg+xml');
    if (parsed.querySelector('parsererror, script, img')) throw new Error('this is not a clean SVG file');
    return [...parsed.querySelectorAll('text')].map((text) => text.textContent);
  }, svg);

test('every chart draws, with a panel for each scheduler and units on its axes', async () => {
  const page = await open('run', LATE_JOINER);
  const labels = {
    service: ['Time (ms)', 'Service (kB)', 'ideal fluid share', 'early waited 20 ms'],
    throughput: ['Time (ms)', 'Throughput (Mbit/s)'],
    backlog: ['Time (ms)', 'Backlog (kB)'],
    delay: ['90%', 'Delay (ms)'],
    'clock-lead': ['Time (ms)', 'Deadline ahead of the clock (ms)'],
    timeline: ['Time (ms)', 'arrival', 'deadline'],
  };
  for (const [figure, expected] of Object.entries(labels)) {
    expect(await texts(page, figure)).toEqual(expect.arrayContaining(['tbs', 'cus', 'wfq', 'early', ...expected]));
  }
  expect(await lines(page, 'service')).toBe(3 * 2 * 2);
  expect(await page.locator('#timeline [aria-label=rect] > g:not([fill-opacity]) > rect').count()).toBe(3 * 60);
  expect(await page.locator('main').innerHTML()).not.toContain('NaN');
});

test('pointing shows the values there', async () => {
  const page = await open('run', LATE_JOINER);
  const tooltip = page.locator('#tooltip');
  await pointAt(page, 'throughput', 50 / 158);
  expect(await tooltip.textContent()).toMatch(/^tbs at [\d.]+ ms■early0 bit\/s■late4 Mbit\/s$/);
  await pointAt(page, 'timeline', 61 / 158, 0.25);
  expect(await tooltip.textContent()).toMatch(/tbs, packet 20.*start60 ms.*finish62 ms.*deadline84 ms/);
  await page.mouse.move(0, 0);
  expect(await tooltip.isVisible()).toBe(false);
});

test('a flow hides in every chart and in saved files, and comes back from the legend', async () => {
  const page = await open('run', LATE_JOINER);
  await page.getByRole('checkbox', { name: 'early' }).uncheck();
  expect([await lines(page, 'backlog'), await lines(page, 'delay')]).toEqual([3, 3]);
  const { name, text } = await download(page, '#backlog .save-svg');
  const saved = await svgTexts(page, text);
  expect([name, saved.includes('late'), saved.includes('early')]).toEqual(['backlog.svg', true, false]);
  await page.click('#delay [data-key="0"]');
  expect(await lines(page, 'backlog')).toBe(6);
});

test('dragging zooms every chart of time, and panels stack', async () => {
  const page = await open('run', LATE_JOINER);
  await pointAt(page, 'service', 0.2);
  await page.mouse.down();
  await pointAt(page, 'service', 0.45);
  await page.mouse.up();
  expect(await texts(page, 'timeline')).toContain('45');
  expect(await texts(page, 'timeline')).not.toContain('150');
  await page.click('.zoom-out');
  expect(await texts(page, 'timeline')).toContain('150');

  const width = async () => (await page.locator('#service .panel').first().boundingBox()).width;
  const beside = await width();
  await page.click('.stack');
  expect(await width()).toBeGreaterThan(3 * beside);
});

test('print leaves out the controls', async () => {
  const page = await open('run', LATE_JOINER);
  await page.emulateMedia({ media: 'print' });
  expect(await page.locator('button:visible, input:visible').count()).toBe(0);
  expect(await page.locator('figure svg:visible').count()).toBe(6);
});

test('a report fits a phone, in the dark too, and is drawn anew when the window changes', async () => {
  const inputs = ['scenarios/servers/sporadic.yaml', { capture: 'pcaps/mixed.pcap' }, HOSTILE];
  const results = [...(await Promise.all(inputs.map((input) => run(input)))), sweepResult()];
  const path = scratch({ ...results });
  const page = await open('report', ...results.map((_, index) => path(`${index}`)));
  await page.emulateMedia({ colorScheme: 'dark' });
  await page.setViewportSize({ width: 390, height: 800 });
  await page.waitForFunction(() =>
    [...document.querySelectorAll('.chart > svg')].every((svg) => svg.width.baseVal.valueAsString === '366'),
  );
  const faults = await page.evaluate(() => ({
    scrollWidth: document.documentElement.scrollWidth,
    ground: getComputedStyle(document.body).backgroundColor,
    cut: [...document.querySelectorAll('.chart text')].flatMap((text) => {
      const [own, chart] = [text, text.closest('.chart')].map((each) => each.getBoundingClientRect());
      const isCut = own.left < chart.left - 1 || own.right > chart.right + 1 || own.top < chart.top - 1;
      return isCut && text.textContent ? text.textContent : [];
    }),
  }));
  expect(faults).toEqual({ scrollWidth: 390, ground: 'rgb(26, 26, 26)', cut: [] });
});

test("a capture's charts share one legend, which is saved apart from figures for a paper", async () => {
  const page = await open('run', 'pcaps/mixed.pcap');
  const label = 'rtp 198.51.100.2:45004 > 198.51.100.1';
  expect(await page.locator('.charts').getByText(label).count()).toBe(1);
  const figure = await svgTexts(page, (await download(page, '#delay .save-column')).text);
  expect([figure.includes('wfq'), figure.includes(label), figure.includes('Delay distribution')]).toEqual([
    true,
    false,
    false,
  ]);
  expect(await svgTexts(page, (await download(page, '.save-legend')).text)).toContain(label);
});

test('names stay text in the page and in what it and the command save', async () => {
  const path = scratch({ 'hostile.json': HOSTILE });
  const result = scratch({ 'result.json': fairlink(['run', path('hostile.json'), '--json']).stdout })('result.json');
  const page = await open('report', result, '--svg', path('figures'), '--markdown', path('summary.md'));
  const names = expect.arrayContaining(HOSTILE_NAMES);
  await pointAt(page, 'service', 0.5);
  expect(await page.locator('#tooltip span').allTextContents()).toEqual(names);
  expect(await page.locator('h1').textContent()).toBe(HOSTILE.title);
  expect(await page.locator('img').count()).toBe(0);
  expect(await texts(page, 'service')).toEqual(names);
  expect(await svgTexts(page, (await download(page, '#timeline .save-svg')).text)).toEqual(names);
  expect(await svgTexts(page, readFileSync(path('figures/service.svg'), 'utf8'))).toEqual(names);
  expect((await download(page, '#save-markdown')).text).toBe(readFileSync(path('summary.md'), 'utf8'));
});

test('a sweep draws its curves on log scales with a place for zero, and gives intervals', async () => {
  const page = await open('report', scratch({ 'sweep.json': sweepResult() })('sweep.json'));
  const expected = ['burst (log scale)', 'Unfairness (log scale)', '0', '1 ms', '1 s', '95% confidence interval'];
  expect(await texts(page, 'unfairness')).toEqual(expect.arrayContaining(expected));
  expect(await lines(page, 'unfairness')).toBe(4);
  await pointAt(page, 'unfairness', 0.65);
  expect(await page.locator('#tooltip').textContent()).toContain('burst 100■grows100 ms (75 ms to 125 ms)');
});

test('a capture, a sweep and an empty result share a page, with every flow hidden or not', async () => {
  const silent = scratch({ 's.json': { link: { rate: '1mbit' }, flows: [{ name: 'a', packets: [] }] } })('s.json');
  const path = scratch({
    'capture.json': fairlink(['run', 'pcaps/mixed.pcap', '--top', 'all', '--json']).stdout,
    'sweep.json': sweepResult(),
    'empty.json': fairlink(['run', silent, '--json']).stdout,
  });
  const page = await open('report', path('capture.json'), path('sweep.json'), path('empty.json'));
  expect(await page.locator('article').count()).toBe(3);
  expect(await page.locator('figure svg').count()).toBe(6);
  await page.evaluate(() => {
    for (const box of document.querySelectorAll('input')) box.click();
  });
  expect(await page.locator('[aria-label=line] path').count()).toBe(0);
  expect(await page.locator('main').innerHTML()).not.toContain('NaN');
});
