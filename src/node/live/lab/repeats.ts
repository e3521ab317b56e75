// The results of a lab's repeats, as one result with means and their confidence intervals.

import { READINGS } from '../../../engine/catalog.js';
import { REPEATED_READINGS, type Repeats } from '../../../run/live-result.js';
import type { Result, RunResult } from '../../../run/result.js';
import { estimate } from '../../sweep/estimates.js';

type Estimates = Repeats['runs'][number]['estimates'];

/** Of whole runs, or of one flow in them. */
function estimatesOf(runs: readonly RunResult[], linkRate: number, name?: string): Estimates {
  const entries = REPEATED_READINGS.flatMap(({ name: reading, key }) => {
    const { ofRun, ofFlow } = READINGS.find((each) => each.name === reading) ?? {};
    const values = runs.flatMap((run) => {
      if (name === undefined) return ofRun?.(run) ?? [];
      const flow = run.flows.find((each) => each.name === name);
      return (flow && ofFlow?.(flow, linkRate)) ?? [];
    });
    return values.length > 0 ? [[key, { values, ...estimate(values) }] as const] : [];
  });
  return Object.fromEntries(entries);
}

/** The first result stands for all, but an expectation must hold in every one. */
export function withRepeats(results: readonly Result[]): Result {
  const [first] = results;
  const runs = first.runs.map(({ label, flows, direction }, index) => {
    const alike = results.map((result) => result.runs[index]);
    const { rateBps } = (direction && first.links?.[direction]) || first.link;
    // A flow that is named after a connection has other ports each time.
    const lasting = flows.filter(({ name }) => alike.every((run) => run.flows.some((flow) => flow.name === name)));
    return {
      label,
      estimates: estimatesOf(alike, rateBps),
      flows: lasting.map(({ name }) => ({ name, estimates: estimatesOf(alike, rateBps, name) })),
    };
  });
  const laterFailures = results
    .slice(1)
    .flatMap(({ expectations }, index) =>
      expectations
        .filter(({ passed }) => !passed)
        .map((each) => ({ ...each, text: `repeat ${index + 2}: ${each.text}` })),
    );
  return {
    ...first,
    repeats: { count: results.length, runs },
    expectations: [...first.expectations, ...laterFailures],
  };
}
