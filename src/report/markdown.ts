// The summary of a report as GitHub-flavoured Markdown.
import type { Chapter, Recipe, Report, Table } from './chapter.js';
import { shorten } from './text/layout.js';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
/** Inline syntax, autolinks and emoji, then what would open a block, or a formula once pasted into a spreadsheet. */
const SYNTAX = /[\\`*_[\]|~$#@{}]|:(?=\/\/|\w*[a-z]\w*:)|(?<=www)\.|^[=+]|^-(?=.)|(?<=^\d+)[.)](?= |$)/gi;

/** Users' text, which no renderer will take for markup. */
function text(raw: string): string {
  return shorten(raw, 2000)
    .trim()
    .replace(SYNTAX, '\\$&')
    .replace(/[&<>]/g, (character) => ENTITIES[character]);
}

function fenced(language: string, code: string): string {
  const longest = (code.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}${language}\n${code}\n${fence}`;
}

function bullets(items: readonly string[]): string {
  return items.map((item) => `- ${text(item)}`).join('\n');
}

function table({ title, headings, nameColumns, rows, notes }: Table, level: string): string[] {
  const line = (cells: readonly string[]): string =>
    `| ${headings.map((_, column) => cells[column] ?? '').join(' | ')} |`;
  const lines = [
    line(headings.map(text)),
    line(headings.map((_, column) => (column < nameColumns ? '---' : '---:'))),
    ...rows.map((row) => line(typeof row === 'string' ? [`**${text(row)}**`] : row.map(text))),
  ];
  return [`${level} ${text(title)}`, lines.join('\n'), ...notes.map(text)];
}

function recipe({ command, facts, source }: Recipe, level: string): string[] {
  return [
    `${level} Reproduce`,
    ...(command ? [fenced('sh', command)] : []),
    bullets(facts.map(([name, value]) => `${name}: ${value}`)),
    `${source.title}:`,
    fenced('yaml', source.text),
  ];
}

function chapter(content: Chapter, level: string): string[] {
  const inner = `${level}#`;
  const leading = content.leading?.tables ?? 0;
  return [
    `${level} ${text(content.title)}`,
    text(content.setup),
    ...(content.description ?? []).map(text),
    ...content.summary.slice(0, leading).flatMap((each) => table(each, inner)),
    `${inner} Findings`,
    bullets(content.findings),
    ...content.summary.slice(leading).flatMap((each) => table(each, inner)),
    ...content.lists.flatMap(({ title, items }) => [`${inner} ${title}`, bullets(items)]),
    ...content.details.flatMap((each) => table(each, inner)),
    ...recipe(content.recipe, inner),
  ];
}

export function markdown({ title, overview, chapters }: Report): string {
  const opening = chapters.length > 1 ? [`# ${text(title)}`, ...(overview ? table(overview, '##') : [])] : [];
  const blocks = chapters.flatMap((each) => chapter(each, chapters.length > 1 ? '##' : '#'));
  return `${[...opening, ...blocks].join('\n\n')}\n`;
}
