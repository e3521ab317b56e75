import { expect, test } from 'vitest';
import { LinkType } from '../../src/input/capture/link-types.js';
import { syntheticFrame } from '../../src/input/capture/synthetic-frame.js';
import { withFileAccess } from '../../src/node/files/scenario-file.js';
import { Packet } from '../../src/node/live/packet.js';
import { planLive, withLiveDefaults } from '../../src/node/live/plan.js';
import { Shaper } from '../../src/node/live/shaper.js';
import { Study } from '../../src/run/study.js';
import { documentOf } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';
import { scratch } from '../support/cli.js';
import { burst, readCsv, runOne } from '../support/scenarios.js';

test.for(['1\n1\n4\n9\n', '0.003 8\n0.005 0\n0.009 2\n'])(
  'live on the trace %j, packets arrive when they do in replay',
  async (text) => {
    const path = scratch({ t: text });
    const link = { rate: undefined, trace: path('t'), delay: '5ms', jitter: '4ms' };
    const flows = [1, 2].map((host) => ({ name: `f${host}`, weight: host, match: { src: `192.0.2.${host}` } }));
    const study = new Study(
      withLiveDefaults(parseScenario(withFileAccess(documentOf({ link, schedulers: 'wfq', flows })))),
    );
    const delivered = [];
    let now = 7e9;
    const shaper = new Shaper(
      planLive(study).links[0],
      0,
      study.catalog,
      () => delivered.push(now - 7e9),
      () => now,
    );
    for (let sent = 0; sent < 40; sent++) {
      const packet = new Packet(
        Buffer.from(syntheticFrame(+(sent >= 20), 1000, LinkType.Raw).data),
        LinkType.Raw,
      ).holding(28);
      packet.wireBytes = 1000;
      shaper.arrive(packet, now);
    }
    while (shaper.paced.nextDueAt < Infinity) {
      now = Math.max(now + 1, shaper.paced.nextDueAt);
      shaper.advance(now);
    }
    await runOne(
      'wfq',
      flows.map(({ name, weight }) => ({ name, weight, packets: [burst(0, 20)] })),
      { link },
      { packets: path('p.csv') },
    );
    const replayed = readCsv(path('p.csv')).map((row) => +row.delivered_ns);
    expect(delivered).toEqual(replayed.sort((a, b) => a - b).map((ns) => expect.closeTo(ns, -2)));
  },
);
