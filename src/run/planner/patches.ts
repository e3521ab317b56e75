// A plan is the user's scenario with a few keys changed. These are the changes.

import { type Document, isRecord, type KeyPath, override } from '../../scenario/document.js';
import type { Scenario } from '../../scenario/scenario.js';
import { namesRun } from '../expectations.js';
import type { Study } from '../study.js';
import type { Variant } from '../variants.js';

export type LinkKey = 'link' | 'up' | 'down';

/** Messages still point to where the user wrote things. */
export function patched(document: Document, path: KeyPath, value: unknown): Document {
  return { ...document, data: override(document, path, value, '').data };
}

export function valueAt({ data }: Pick<Document, 'data'>, path: KeyPath): unknown {
  return path.reduce<unknown>((holder, key) => (holder as Record<PropertyKey, unknown> | undefined)?.[key], data);
}

/** A rate as a scenario states it, with no digit lost. */
export function rateText(bps: number): string {
  const exponent = Math.min(4, Math.max(0, Math.floor(Math.log10(bps) / 3)));
  return `${Number((bps / 1000 ** exponent).toPrecision(15))}${['', 'k', 'm', 'g', 't'][exponent]}bit`;
}

export function linkKeys({ twoWay }: Pick<Scenario, 'twoWay'>): LinkKey[] {
  return twoWay ? ['up', 'down'] : ['link'];
}

export function withRates(document: Document, keys: readonly LinkKey[], rates: readonly number[]): Document {
  let changed = document;
  for (const key of new Set(['link', ...keys])) {
    for (const speed of ['rate', 'load']) changed = patched(changed, [key, speed], undefined);
  }
  if (isRecord(valueAt(changed, ['link'])) && Object.keys(valueAt(changed, ['link']) ?? {}).length === 0)
    changed = patched(changed, ['link'], undefined);
  return keys.reduce((each, key, way) => patched(each, [key, 'rate'], rateText(rates[way])), changed);
}

/** The scenario of one of a study's runs, without what is meant for the others. */
export function forOneRun({ scenario, catalog }: Study, { scheduler, label, policy }: Variant): Document {
  const { document, expect, members, parameters = {} } = scenario;
  const written = (valueAt(document, ['expect']) ?? []) as Record<string, unknown>[];
  const own = written.flatMap(({ scheduler: _, ...bounds }, index) =>
    (expect[index].scheduler?.some((name) => namesRun(name, label)) ?? true) ? [bounds] : [],
  );
  const running = [scheduler, ...members.flatMap((member) => member.scheduler ?? [])].map((name) => catalog.get(name));
  const used = Object.entries(parameters).filter(([name]) => running.includes(catalog.get(name)));
  const changes: [KeyPath, unknown][] = [
    [['schedulers'], [scheduler]],
    [['expect'], own.length > 0 ? own : undefined],
    [['parameters'], used.length > 0 ? Object.fromEntries(used) : undefined],
    [['servers'], policy && scenario.servers ? [label.slice(policy.length + 1)] : undefined],
    ...members.flatMap(({ server, path }): [KeyPath, unknown][] =>
      server && !policy ? [[[...path, 'server'], undefined]] : [],
    ),
  ];
  return changes.reduce((changed, [path, value]) => patched(changed, path, value), document);
}
