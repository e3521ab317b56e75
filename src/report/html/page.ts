// A report as one HTML file. Its policy lets it run its own script and style, and fetch nothing.
import { printable } from '../../common/format.js';
import type { Chapter, Recipe, Report, Table } from '../chapter.js';
import { type Figure, isAlongTime } from '../charts/figure.js';
import { markdown } from '../markdown.js';
import { shorten } from '../text/layout.js';
import { escapeMarkup } from './escape.js';
import { STYLE } from './style.js';

const NOTICE =
  'Charts by Observable Plot (Copyright Observable, Inc.) and D3 (Copyright Mike Bostock), under the ISC licence.';
/** A table with more rows starts folded. */
const MOST_OPEN_ROWS = 60;
/** A time, which stays on one line with its unit. */
const QUANTITY = /\b\d[\d.]* [mun]?s\b/g;

function text(raw: string): string {
  return escapeMarkup(shorten(raw, 2000));
}

/** Data for the script. With no "<" in it, nothing in it can end the element. */
function data(name: string, value: unknown): string {
  return `<script type="application/json" class="${name}">${JSON.stringify(value).replaceAll('<', '\\u003c')}</script>`;
}

export function list(items: readonly string[], kind = ''): string {
  return `<ul class="${kind}">${items.map((item) => `<li>${text(item).replace(QUANTITY, '<span class="whole">$&</span>')}</li>`).join('\n')}</ul>`;
}

export function table({ title, headings, nameColumns, rows, notes }: Table, h: string): string {
  const cells = (tag: string, row: readonly string[]): string =>
    row.map((cell, column) => `<${tag}${column < nameColumns ? ' class="name"' : ''}>${text(cell)}</${tag}>`).join('');
  const body = rows.map((row) =>
    typeof row === 'string'
      ? `<tr class="group"><th colspan="${headings.length}"><span>${text(row)}</span></th></tr>`
      : `<tr>${cells('td', row)}</tr>`,
  );
  const content = `<div class="wide"><table><thead><tr>${cells('th', headings)}</tr></thead>
<tbody>${body.join('\n')}</tbody></table></div>${notes.map((note) => `<p class="note">${text(note)}</p>`).join('')}`;
  const folded = `<details><summary>Show the table</summary>${content}</details>`;
  return `<${h}>${text(title)}</${h}>${rows.length > MOST_OPEN_ROWS ? folded : content}`;
}

function figure(content: Figure, index: number): string {
  return `<figure id="${content.id}"><div class="chart"></div>
<figcaption><span><b>Figure ${index + 1}. ${text(content.title)}.</b> ${text(content.caption)}</span>
<span class="saves"><button type="button" class="save-svg">Save SVG</button>
<button type="button" class="save-column" title="3.33 in wide, without title or legend">Save for a paper</button></span></figcaption>${data('figure', content)}</figure>`;
}

/** The controls of all the figures, and those after the first `drawn`. */
function charts(figures: readonly Figure[], keysAre: string, drawn = 0): string {
  const boxes = figures[0].keys.map(
    ({ name }) => `<label><input type="checkbox" autocomplete="off" checked> ${text(name)}</label>`,
  );
  const hidden = figures.some(({ panels }) => panels.length > 1) ? '' : ' hidden';
  const stack = `<button type="button" class="stack" aria-pressed="false"${hidden}>Stack panels</button>`;
  const zoom = figures.some(isAlongTime) ? ' Drag across time to zoom, and double-click to zoom out.' : '';
  return `<div class="charts"><noscript><p>The charts need JavaScript. <code>fairlink report RESULT.json --svg DIR</code> draws them without.</p></noscript>
<fieldset><legend>${keysAre} shown</legend>${boxes.join('\n')}</fieldset>
<p class="note controls"><span>Point at a chart for its values. Click a name in a legend to hide it.${zoom}</span>
<span class="saves">${stack}<button type="button" class="save-legend">Save legend</button></span></p>
${figures.map(figure).slice(drawn).join('\n')}</div>
<button type="button" class="zoom-out" hidden>Zoom out</button>`;
}

function recipe({ command, facts, source }: Recipe, h: string): string {
  return `<${h}>Reproduce</${h}>${command ? `<pre class="command">${escapeMarkup(command)}</pre>` : ''}
<dl>${facts.map(([name, value]) => `<dt>${text(name)}</dt><dd>${text(value)}</dd>`).join('\n')}</dl>
<details${source.text.split('\n').length > MOST_OPEN_ROWS ? '' : ' open'}><summary>${text(source.title)}</summary><pre>${escapeMarkup(source.text)}</pre></details>`;
}

function chapter(content: Chapter, index: number, all: readonly Chapter[]): string {
  const [top, h] = all.length > 1 ? ['h2', 'h3'] : ['h1', 'h2'];
  const { figures, summary, description = [], leading = { figures: 0, tables: 0 }, hasOneLegend, span } = content;
  const tables = (some: readonly Table[]): string => some.map((each) => table(each, h)).join('\n');
  const view = `${hasOneLegend ? ' data-one-legend' : ''}${span ? ` data-span="${span.map(Number).join(' ')}"` : ''}`;
  return `<article id="result-${index + 1}" class="drawn"${view}><${top} class="title">${text(content.title)}</${top}>
<p class="setup">${text(content.setup)}</p>
${description.map((paragraph) => `<p class="description">${escapeMarkup(printable(paragraph))}</p>`).join('\n')}
${figures.slice(0, leading.figures).map(figure).join('\n')}
${tables(summary.slice(0, leading.tables))}
<${h}>Findings</${h}>${list(content.findings, 'findings')}
${tables(summary.slice(leading.tables))}
${content.lists.map(({ title, items }) => `<${h}>${text(title)}</${h}>${list(items)}`).join('\n')}
${figures.length > 0 ? `<${h}>Charts</${h}>${charts(figures, content.keysAre, leading.figures)}` : ''}
${tables(content.details)}
${recipe(content.recipe, h)}</article>`;
}

function contents({ title, overview, overlays = [], chapters }: Report): string {
  if (chapters.length < 2) return '';
  const links = chapters.map((each, index) => `<a href="#result-${index + 1}">${text(each.title)}</a>`);
  const together = overlays.map(
    (each) => `<section class="drawn"><h2>Together</h2>${charts([each], 'Results')}</section>`,
  );
  return `<h1 class="title">${text(title)}</h1><nav>${links.join('\n')}</nav>${together.join('\n')}${overview ? table(overview, 'h2') : ''}`;
}

async function hash(source: string): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(source));
  return `'sha256-${btoa(String.fromCharCode(...new Uint8Array(digest)))}'`;
}

/** `bundle` is report.browser.ts, built. */
export async function page(report: Report, bundle: string): Promise<string> {
  const script = `/* ${NOTICE} */\n${bundle}`;
  const policy = `default-src 'none'; script-src ${await hash(script)}; style-src ${await hash(STYLE)}; img-src data:; base-uri 'none'; form-action 'none'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${text(report.title)} - fairlink report</title>
<style>${STYLE}</style>
</head>
<body>
<header><span>fairlink report</span><button type="button" id="save-markdown">Save summary as Markdown</button></header>
<main>${contents(report)}
${report.chapters.map(chapter).join('\n')}</main>
<div id="tooltip" role="tooltip" hidden></div>
${data('markdown', markdown(report))}
<script>${script}</script>
</body>
</html>
`;
}
