import { InputError } from '../common/errors.js';
import type { Census } from '../engine/traffic/workload.js';
import type { Trace } from '../input/trace/trace.js';
import type { Scenario } from '../scenario/scenario.js';

/** The mean offered rate over the load asked for. By default that mean itself, rounded down: bursts then queue. */
export function chooseRate(
  scenario: Scenario,
  census: Census,
  trace: Trace | undefined,
  offeredBytes: () => number,
): number {
  const { link, document } = scenario;
  const backlogged = scenario.flows.find((flow) => flow.backlogged ?? flow.tcp);
  if (backlogged && link.load !== undefined) {
    const place = document.place(['link', 'load']);
    throw new InputError(
      `${place}: flow "${backlogged.name}" ${backlogged.tcp ? 'is TCP' : 'is backlogged'}, so it fills any link; give a rate instead`,
    );
  }
  if ((!trace && link.load === undefined) || backlogged) {
    throw new InputError(
      `${document.place(['link'])}: the link has no rate; add link: { rate: 10mbit }, or pass --rate`,
    );
  }
  const generatedNs = census.packets > 0 ? (scenario.duration ?? census.spanNs) : 0;
  const capturedNs = (link.load === undefined ? trace?.activeNs : trace?.spanNs) ?? 0;
  const offered = (offeredBytes() * 8e9) / (Math.max(generatedNs, capturedNs) || 1e9) || 1e6;
  if (link.load !== undefined) return Math.max(1, Math.round(offered / link.load));
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(offered)) - 1);
  return Math.max(1, Math.floor(offered / unit) * unit);
}
