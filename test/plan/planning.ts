import { onTestFinished } from 'vitest';
import { Catalog } from '../../src/engine/catalog.js';
import { applyScenarioOptions } from '../../src/node/cli/scenario-options.js';
import { readTraffic } from '../../src/node/replay.js';
import { plan } from '../../src/run/planner/planner.js';
import { problemOf } from '../../src/run/planner/problem.js';
import { documentOf } from '../../src/scenario/document.js';

/** Plans in this process. `options` are the command's. */
export async function planned(scenario, { target = [], catalog = new Catalog(), withCurves, ...options } = {}) {
  const open = async (read, warn) => {
    const traffic = await readTraffic(read, warn, {});
    onTestFinished(() => traffic.close());
    return traffic;
  };
  const document = applyScenarioOptions(documentOf(scenario), options);
  return plan(await problemOf({ document, targets: target, catalog, warn() {}, open }), { withCurves });
}

/** The greatest of `value(bits of packets i to j, seconds between them)`. Packets are [ms, bytes], in order. */
export function overAllSpans(packets, value) {
  let most = 0;
  packets.forEach(([first], i) => {
    let bits = 0;
    for (const [ms, bytes] of packets.slice(i)) {
      bits += 8 * bytes;
      most = Math.max(most, value(bits, (ms - first) / 1000));
    }
  });
  return most;
}

export const listed = (packets) => packets.map(([ms, bytes]) => ({ at: `${ms}ms`, bytes }));
