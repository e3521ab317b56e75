// The best plan as a scenario for people to read and edit.

import { isCollection, isMap, isScalar, isSeq, visit, Document as Yaml } from 'yaml';
import { formatRate, list, printable } from '../common/format.js';
import type { Planning } from '../run/planner/planning.js';
import { planFindings } from './plan-findings.js';
import { wrap } from './text/layout.js';

const WIDTH = 120;
/** The keys that a reader looks for first, and last. */
const FIRST = ['$schema', 'version', 'title', 'capture', 'local', 'link', 'up', 'down', 'duration', 'schedulers'];
const LAST = ['flows', 'expect'];

function rankOf(key: string): number {
  return FIRST.includes(key) ? FIRST.indexOf(key) : FIRST.length + 1 + LAST.indexOf(key);
}

/** `scenario` is the best plan's, with its paths as the file's folder sees them. */
export function planScenario(planning: Planning, scenario: Record<string, unknown>): string {
  const plans = planning.plans.filter(({ label }) => label === planning.best?.label);
  const ordered = Object.entries(scenario).sort(([a], [b]) => rankOf(a) - rankOf(b));
  const yaml = new Yaml(Object.fromEntries(ordered), { aliasDuplicateObjects: false });
  const reserved = plans.map(
    ({ flows, classes = [] }) => new Map([...flows, ...classes].map(({ name, reservedBps }) => [name, reservedBps])),
  );
  const explainWeights = (flows: unknown): void => {
    if (!isSeq(flows)) return;
    flows.flow = false;
    for (const flow of flows.items.filter((item) => isMap(item))) {
      flow.flow = false;
      const [name, weight] = [String(flow.get('name')), flow.get('weight', true)];
      const rates = plans.flatMap(({ direction }, way) => {
        const rate = reserved[way].get(flow.has('copies') ? `${name}-1` : name);
        return rate === undefined ? [] : `${formatRate(rate)}${direction ? ` ${direction}` : ''}`;
      });
      if (isScalar(weight) && rates.length > 0) weight.comment = ` ${list(rates)}`;
      explainWeights(flow.get('flows'));
    }
  };
  visit(yaml, (_, node) => {
    if (isCollection(node) && node !== yaml.contents)
      node.flow = !isSeq(node) || node.items.every((item) => isScalar(item));
  });
  explainWeights(yaml.get('flows'));
  const heading = [`Planned by fairlink for ${planning.title}.`, ...planFindings({ ...planning, plans })];
  yaml.commentBefore = heading
    .flatMap((text) => wrap(printable(text), WIDTH - 2))
    .map((line) => ` ${line}`)
    .join('\n');
  return yaml.toString({ lineWidth: WIDTH });
}
