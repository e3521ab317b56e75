// Writes the scenario of the best plan, and the report of a planning.

import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { planScenario } from '../../report/plan-scenario.js';
import type { Planning } from '../../run/planner/planning.js';
import { LINK_KEYS } from '../../scenario/links.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isStream, writeWhole } from './output-file.js';

/** Its files are named relative to it. A stream is left out, since it cannot be read again. */
export function saveScenario(planning: Planning, { capture: captures = [], ...links }: Scenario, path: string): void {
  const { capture: _, $schema, ...rest } = (planning.best?.scenario ?? {}) as Record<string, unknown>;
  // Links are followed, or ".." would lead elsewhere.
  const fromFile = (capture: string): string =>
    relative(realpathSync(dirname(path)), join(realpathSync(dirname(capture)), basename(capture)));
  const located = (file: string): string => (isStream(path) ? resolve(file) : fromFile(file));
  for (const key of LINK_KEYS) {
    const trace = links[key]?.tracePath;
    if (trace) rest[key] = { ...(rest[key] as object), trace: located(trace) };
  }
  const paths = captures.filter((capture) => capture !== '-' && existsSync(capture) && !isStream(capture)).map(located);
  const capture =
    paths.length < captures.length || paths.length === 0 ? {} : { capture: paths.length > 1 ? paths : paths[0] };
  writeWhole(path, planScenario(planning, { ...rest, ...capture }));
}

export async function savePlanReport(planning: Planning, path: string): Promise<void> {
  const [{ reportPage }, { planReport }] = await Promise.all([
    import('./report-page.js'),
    import('../../report/plan-report.js'),
  ]);
  writeWhole(path, await reportPage(planReport(planning)));
}
