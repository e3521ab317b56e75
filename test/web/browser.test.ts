import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { globSync } from 'tinyglobby';
import { afterAll, afterEach, beforeEach, expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { reportOf } from '../../src/report/report.js';
import { textSummary } from '../../src/report/text/summary.js';
import { fragmentOf } from '../../src/web/link.js';
import { openBrowser } from '../support/browser.js';
import { ROOT, scratch } from '../support/cli.js';

const PAGE = pathToFileURL(join(ROOT, 'dist/playground.html')).href;
const LATE_JOINER = 'scenarios/late-joiner.yaml';
const OFFICE = join(ROOT, 'pcaps/office.pcap');
const PCAP = readFileSync(OFFICE);

let browser = null;
let page = null;
/** Whatever the page logs, asks or requests. It fails the test. */
let trouble = [];

const settled = () => page.waitForSelector('#output[aria-busy=false]', { state: 'attached' });
const shows = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
const press = (name) => page.getByRole('button', { name, exact: true }).click();
const pick = (name, buffer) =>
  page.setInputFiles('input[type=file]', { name, buffer, mimeType: 'application/octet-stream' });

async function load(fragment = '') {
  await page.goto('about:blank');
  await page.goto(PAGE + fragment);
  await settled();
}

async function choose(path) {
  await page.getByRole('combobox', { name: 'Scenario' }).selectOption(path);
  await settled();
}

async function follow(text) {
  await page.evaluate(
    (hash) =>
      new Promise((done) => {
        addEventListener('hashchange', () => done());
        location.hash = hash;
      }),
    fragmentOf({ path: 'mine.yaml', text }),
  );
  await settled();
}

async function saved(name) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(name)]);
  return readFileSync(await download.path(), 'utf8');
}

const cellsOf = (selector) =>
  page.$$eval(`${selector} tbody tr`, (rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));

/** The page has the result's findings and tables, and the command prints the same row for each scheduler. */
async function expectNumbersOf(result) {
  const [{ findings, summary, details }] = reportOf([result]).chapters;
  const cells = await cellsOf('#tables');
  expect(cells).toEqual([...summary, ...details].flatMap(({ rows }) => rows.map((row) => [row].flat())));
  expect(await page.locator('.findings li').allTextContents()).toEqual(findings);
  const printed = textSummary(result).replace(/ +/g, ' ').split('\n');
  for (const { label } of result.runs)
    expect(
      cells.some((row) => row[0] === label && printed.includes(row.join(' '))),
      label,
    ).toBe(true);
  expect(await page.locator('#results svg .panel').count()).toBeGreaterThan(0);
}

// One page serves all tests, since loading it takes longer than most of them.
beforeEach(async (context) => {
  browser ??= await openBrowser(context);
  if (page) return;
  page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
  page.on('console', (message) => trouble.push(message.text()));
  page.on('pageerror', (error) => trouble.push(error.message));
  page.on('dialog', (dialog) => trouble.push(dialog.message()) && dialog.dismiss());
  page.on(
    'request',
    (request) => request.url().startsWith(PAGE) || /^blob:/.test(request.url()) || trouble.push(request.url()),
  );
  await load();
});
afterEach(() => {
  const found = trouble;
  trouble = [];
  expect(found).toEqual([]);
});
afterAll(() => browser?.close());

test('it opens on the late joiner, explained and with its results', async () => {
  expect(await page.textContent('#explanation')).toContain('TBS');
  expect(await page.textContent('.findings')).toContain('"early" starved for 20 ms');
  expect(page.workers()).toHaveLength(1);
});

test.for(globSync(['scenarios/**/*.yaml', '!scenarios/{lab,sweeps}'], { cwd: ROOT }))(
  '%s gives the numbers of the command',
  async (path) => {
    const [result] = await Promise.all([run(join(ROOT, path)), choose(path)]);
    await expectNumbersOf(result);
    expect(await page.textContent('#explanation')).not.toBe('');
  },
);

test('sliders change the result by keyboard, and edit nothing else of the text', async () => {
  await choose(LATE_JOINER);
  const before = await saved('Save scenario');
  await page.getByRole('slider', { name: 'link rate' }).fill('8');
  for (let presses = 0; presses < 3; presses++)
    await page.getByRole('slider', { name: 'late weight' }).press('ArrowRight');
  await settled();
  const after = await saved('Save scenario');
  expect(after).toBe(before.replace('4mbit', '8mbit').replace('name: late\n', 'name: late\n    weight: 1.3\n'));
  await expectNumbersOf(await run(scratch({ 's.yaml': after })('s.yaml')));
  await press('Reset');
  await shows('.findings', 'starved for 20 ms');
});

test('a dropped capture runs, and gets a slider for its rate', async () => {
  await page.evaluate((base64) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], 'dropped.pcap'));
    document
      .querySelector('.cm-content')
      .dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }, PCAP.toString('base64'));
  await shows('#setup', 'dropped.pcap');
  await expectNumbersOf(await run(OFFICE));
  await page.getByRole('slider', { name: 'link rate' }).press('End');
  await settled();
  const [, rate] = /rate: (\S+)/.exec(await saved('Save scenario'));
  await expectNumbersOf(await run({ capture: OFFICE, link: { rate } }));
});

test('the file button takes gzip and packet CSV, and a file that a scenario lacks', async () => {
  await pick('packed.gz', gzipSync(PCAP));
  await shows('#setup', 'packed.gz');
  await expectNumbersOf(await run(OFFICE));
  await pick('own.yaml', Buffer.from('link: { rate: 8mbit }\r\ncapture: data/p.csv\r\n'));
  await shows('#error', 'cannot read data/p.csv');
  expect(await page.isVisible('#tables')).toBe(false);
  await pick('p.csv', Buffer.from('time,flow,bytes\n0,a,200\n0,b,900\n'));
  await shows('#setup', 'own.yaml. Simulated: 2 packets');
});

test('bad input shows its error in place, and the text stays', async () => {
  await choose(LATE_JOINER);
  await page.getByRole('textbox', { name: 'Scenario text' }).press('Control+End');
  await page.keyboard.insertText('sede: 3');
  await shows('[role=alert]', /late-joiner.yaml:\d+:1: sede: unknown key "sede".*seed/);
  expect(await page.textContent('.cm-content .fault')).toBe('sede');
  await pick('junk.pcap', Buffer.alloc(300, 0xf0).fill(0, 100));
  await shows('[role=alert]', 'junk.pcap');
  expect(await saved('Save scenario')).toMatch(/name: late[\s\S]*sede: 3$/);
  await press('Reset');
});

test('the editor completes from the schema, and lets Tab leave', async () => {
  await follow('link: { rate: 1mbit }\n');
  await page.getByRole('textbox', { name: 'Scenario text' }).press('Control+End');
  await page.keyboard.type('overb');
  await page.getByRole('option', { name: 'overbook' }).click();
  await page.keyboard.press('Tab');
  expect(await page.locator('.cm-editor:focus-within').count()).toBe(0);
  expect(await saved('Save scenario')).toContain('\noverbook: ');
});

test('stepping shows where TBS and CUS part, and goes on into a long run', async () => {
  await choose(LATE_JOINER);
  await press('Step through');
  await press('tbs and cus part at 2 ms');
  expect(await page.getByRole('region', { name: 'cus' }).textContent()).toContain('The link idles until 4 ms');
  await page.getByRole('button', { name: 'Next' }).press('Enter');
  expect(await page.textContent('#now')).toBe('t = 4 ms');
  expect((await cellsOf('[aria-label=tbs]'))[0]).toEqual(['early', '38 packets', '8 ms', '12 ms', '2 kB', '2 kB']);
  await follow(
    'link: { rate: 8mbit }\nschedulers: tbs\nflows: [{ name: a, packets: [{ at: 0, bytes: 1000, count: 2000 }] }]',
  );
  await page.getByRole('slider', { name: 'Step' }).press('End');
  await press('Next');
  await shows('#now', 't = 401 ms');
  await page.getByLabel('Go to').fill('1.5s');
  await page.keyboard.press('Enter');
  await shows('.choice', '500 packets');
  await press('Results');
});

test('a long run shows progress and can be stopped', async () => {
  const text = 'link: { rate: 1gbit }\nduration: 300s\nflows: [{ name: a, backlogged: { bytes: 100 } }]';
  await pick('long.yaml', Buffer.from(text));
  await page.getByRole('progressbar').waitFor();
  await press('Stop');
  await shows('[role=status]', 'Stopped');
  await expect.poll(() => page.workers().length).toBe(0);
  // A newer run does not wait for it either.
  await press('Run again');
  await choose(LATE_JOINER);
  await shows('.findings', 'starved for 20 ms');
});

const MARKUP = '</script><img src=x onerror=alert(1)>';

test('a shared link brings the scenario back, and markup in it stays text everywhere', async () => {
  const name = JSON.stringify(MARKUP);
  const flows = `[{ name: ${name}, packets: [{ at: 0, bytes: 900, count: 3 }] }, { name: b, packets: [{ at: 0, bytes: 500 }] }]`;
  await pick(
    '<img src=x onerror=alert(2)>.yaml',
    Buffer.from(`# ${MARKUP}\ntitle: ${name}\nlink: { rate: 1mbit }\nflows: ${flows}`),
  );
  await shows('#setup', MARKUP);
  await press('Share link');
  await load(new URL(await page.inputValue('#link')).hash);
  for (const place of ['#explanation', '#setup', '#tables']) expect(await page.textContent(place)).toContain(MARKUP);
  const [figure, report] = [await saved('Save figure'), await saved('Save report')];
  expect(figure).toMatch(/^<\?xml.*Service received.*&lt;img/s);
  expect(report).toMatch(/fairlink report.*&lt;img/s);
  expect(figure + report).not.toContain('<img');
  await press('Step through');
  await shows('.choice p', MARKUP);
  await follow(`${name}: 1`);
  await shows('[role=alert]', MARKUP);
  expect(await page.locator('img:not(.cm-widgetBuffer)').count()).toBe(0);

  await follow('['.repeat(20_000));
  await shows('[role=alert]', 'Correct the YAML');
  await load('#<img src=x onerror=alert(3)>');
  await shows('[role=alert]', 'damaged');
  await shows('.findings', 'starved for 20 ms');
});

test('it fits a phone, and has a dark mode', async () => {
  await choose(LATE_JOINER);
  await page.setViewportSize({ width: 390, height: 800 });
  await page.emulateMedia({ colorScheme: 'dark' });
  for (const [view, part] of [
    ['Step through', '.choice'],
    ['Results', '.findings'],
  ]) {
    await press(view);
    await shows(part, 'early');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  }
  expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe('rgb(26, 26, 26)');
});

test('its policy refuses a request, even to this machine', async ({ onTestFinished }) => {
  const server = createServer((_, response) => response.end()).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const attempt = (url) =>
    fetch(url, { mode: 'no-cors' }).then(
      () => 'sent',
      () => 'refused',
    );
  expect(await page.evaluate(attempt, `http://127.0.0.1:${server.address().port}/`)).toBe('refused');
  await expect.poll(() => trouble.length).toBeGreaterThan(0);
  expect(trouble.splice(0).filter((line) => !line.includes('Content Security Policy'))).toEqual([]);
});
