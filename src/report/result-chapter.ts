import { counted, paragraphsOf } from '../common/format.js';
import type { Interval } from '../common/stored.js';
import type { Result } from '../run/result.js';
import { type Chapter, listOf, type Table } from './chapter.js';
import type { Palette } from './charts/palette.js';
import { resultFigures } from './charts/result-figures.js';
import { findings, timing } from './findings.js';
import { type Labelled, labelled } from './flow-labels.js';
import { groupTable } from './group-table.js';
import { isRealTime, jobTable } from './jobs.js';
import { labTables, programOutputs } from './lab-tables.js';
import { recipeOf } from './recipe.js';
import { axisSpan } from './steps.js';
import { caveats, describeSetup, flowColumns, flowGroups, goesByRates, runColumns } from './tables.js';
import { hasClasses, treeTable } from './tree-table.js';
import { isCaptured, isGrouped, linksOf, type Way } from './ways.js';

const MOST_FLOWS = 32;
const MOST_JOB_ROWS = 200;
const MODES = { run: 'Simulated', live: 'Shaped live', lab: 'Shaped in the lab' };
const TERMS =
  'Unfairness is the largest gap in service over reservation between two backlogged flows. Starvation is the longest wait at the head of a flow.';
const IDLE = 'Idle link is time unused with packets waiting.';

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
    notes: alone ? [goesByRates(results[0].runs) ? `${TERMS} ${IDLE}` : IDLE, ...caveats(results[0])] : [],
  };
}

function flowTable(result: Way & Labelled): Table {
  const { runs } = result;
  const columns = flowColumns(result);
  const groups = flowGroups(runs, MOST_FLOWS, result);
  const hidden = runs[0].flows.length - groups.length;
  return {
    title: result.direction ? `Flows, ${result.direction}` : 'Flows',
    headings: ['flow and scheduler', ...columns.map(({ heading }) => heading)],
    nameColumns: 1,
    rows: groups.flatMap(({ name, summary, rows }) => [
      `${name} (${[result.labels?.get(name), summary].filter(Boolean).join('; ')})`,
      ...rows.map(({ label, flow }) => [label, ...columns.map(({ cell }) => cell(flow))]),
    ]),
    notes: hidden > 0 ? [`And ${counted(hidden, 'lighter flow')}; the JSON result has them all.`] : [],
  };
}

export function resultChapter(stored: Result, palette: Palette, zoom?: Interval): Chapter {
  const result = labelled(stored);
  const figures = resultFigures(result, palette);
  const expectations = result.expectations.toSorted((a, b) => +a.passed - +b.passed);
  const groups = isGrouped(result) ? [groupTable(result, MOST_FLOWS)] : [];
  const trees = linksOf(result).flatMap((way) => (hasClasses(way) ? treeTable(way, 2 * MOST_FLOWS) : []));
  const jobs = linksOf(result).flatMap((way) => jobTable(way, MOST_JOB_ROWS, zoom));
  const schedules = figures.filter(({ kind }) => kind === 'timeline' && result.runs.some(isRealTime));
  return {
    title: result.title,
    description: result.description === undefined ? undefined : paragraphsOf(result.description),
    leading: { figures: schedules.length, tables: jobs.length },
    setup: `${MODES[result.mode]}: ${describeSetup(result)}.`,
    findings: findings(result),
    summary: figures.length > 0 ? [...jobs, ...groups, ...trees, runTable([result]), ...labTables(result)] : [],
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
    figures: [...new Set([...schedules, ...figures])],
    hasOneLegend: isCaptured(result) || result.mode === 'live',
    span: zoom && axisSpan(result.runs, zoom),
    details: figures.length > 0 ? linksOf(result).map(flowTable) : [],
    recipe: recipeOf(result.provenance),
  };
}
