import { counted } from '../common/format.js';
import type { Result } from '../run/result.js';
import { type Chapter, listOf, type Table } from './chapter.js';
import type { Palette } from './charts/palette.js';
import { resultFigures } from './charts/result-figures.js';
import { findings, timing } from './findings.js';
import { groupTable } from './group-table.js';
import { labTables, programOutputs } from './lab-tables.js';
import { recipeOf } from './recipe.js';
import { caveats, describeSetup, flowColumns, flowGroups, runColumns } from './tables.js';
import { hasClasses, treeTable } from './tree-table.js';
import { isGrouped, linksOf, type Way } from './ways.js';

const MOST_FLOWS = 32;
const MODES = { run: 'Simulated', live: 'Shaped live', lab: 'Shaped in the lab' };
const TERMS =
  'Unfairness is the largest gap in service over reservation between two backlogged flows. Starvation is the longest wait at the head of a flow. Idle link is time unused with packets waiting.';

/** The runs of one result, or of several under their titles. */
export function runTable(results: readonly Result[]): Table {
  const columns = runColumns(results.flatMap(({ runs }) => runs));
  const alone = results.length === 1;
  return {
    title: 'Schedulers',
    headings: columns.map(({ heading }) => heading),
    nameColumns: 1,
    rows: results.flatMap((result) => [
      ...(alone ? [] : [`${result.title}: ${describeSetup(result)}`]),
      ...result.runs.map((run) => columns.map(({ cell }) => cell(run))),
    ]),
    notes: alone ? [TERMS, ...caveats(results[0])] : [],
  };
}

function flowTable(result: Way): Table {
  const { runs } = result;
  const columns = flowColumns(result);
  const groups = flowGroups(runs, MOST_FLOWS);
  const hidden = runs[0].flows.length - groups.length;
  return {
    title: result.direction ? `Flows, ${result.direction}` : 'Flows',
    headings: ['flow and scheduler', ...columns.map(({ heading }) => heading)],
    nameColumns: 1,
    rows: groups.flatMap(({ name, summary, rows }) => [
      `${name} (${summary})`,
      ...rows.map(({ label, flow }) => [label, ...columns.map(({ cell }) => cell(flow))]),
    ]),
    notes: hidden > 0 ? [`And ${counted(hidden, 'lighter flow')}; the JSON result has them all.`] : [],
  };
}

export function resultChapter(result: Result, palette: Palette): Chapter {
  const figures = resultFigures(result, palette);
  const expectations = result.expectations.toSorted((a, b) => +a.passed - +b.passed);
  const groups = isGrouped(result) ? [groupTable(result, MOST_FLOWS)] : [];
  const trees = linksOf(result).flatMap((way) => (hasClasses(way) ? treeTable(way, 2 * MOST_FLOWS) : []));
  return {
    title: result.title,
    setup: `${MODES[result.mode]}: ${describeSetup(result)}.`,
    findings: findings(result),
    summary: figures.length > 0 ? [...groups, ...trees, runTable([result]), ...labTables(result)] : [],
    lists: [
      ...listOf(
        'Expectations',
        expectations.map(({ passed, text }) => `${passed ? 'Met' : 'FAILED'}: ${text}`),
      ),
      ...listOf('Timing', timing(result)),
      ...listOf('Warnings', result.warnings),
      ...programOutputs(result).flatMap(({ title, lines }) => listOf(title, lines)),
    ],
    keysAre: isGrouped(result) ? 'Groups' : 'Flows',
    figures,
    details: figures.length > 0 ? linksOf(result).map(flowTable) : [],
    recipe: recipeOf(result.provenance),
  };
}
