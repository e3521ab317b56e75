import { setTimeout } from 'node:timers/promises';
import type { Warn } from '../../../common/errors.js';
import type { Catalog } from '../../../engine/catalog.js';
import type { RunOutputs } from '../../../run/outputs/outputs.js';
import type { ProgramSpec } from '../../../scenario/lab-schema.js';
import type { RunPaths } from '../../files/run-files.js';
import type { Linux } from '../ends/linux.js';
import { offloadsOf } from '../ends/tun-offloads.js';
import type { LivePlan } from '../plan.js';
import { rehearse } from '../rehearsal.js';
import { type LiveRun, Session, type SessionOptions } from '../session.js';
import { troublesOf } from '../troubles.js';
import { Host, untilDelivered } from './host.js';
import { Program } from './program.js';

/** How long the clients wait for the servers to listen. Some servers never do. */
const MOST_WAIT_MS = 2000;
const LOOK_EVERY_MS = 10;
const SETTLE_MS = 100;

export interface LabJob {
  readonly plan: LivePlan;
  readonly programs: readonly (ProgramSpec & { readonly flow: string })[];
  /** Of the two devices. */
  readonly mtu: number | undefined;
  readonly paths: readonly RunPaths[];
  /** Whether to tell of each line that a program writes. */
  readonly showsOutput: boolean;
}

/** Runs a scenario's programs once, on two fresh hosts, under one scheduler. */
export async function trial(
  linux: Linux,
  { plan, programs: specs, mtu }: LabJob,
  index: number,
  catalog: Catalog,
  files: RunOutputs,
  options: SessionOptions & { readonly onOutput?: (line: string) => void },
  warn: Warn,
): Promise<LiveRun[]> {
  rehearse(plan.links[0], index, catalog);
  const offloads = offloadsOf(plan);
  const hosts = {
    client: new Host(linux, 'client', mtu, offloads.from),
    server: new Host(linux, 'server', mtu, offloads.to),
  };
  const programs = specs.map((spec) => new Program(spec.flow, spec, hosts[spec.side], options.onOutput));
  const services = programs.filter(({ spec }) => spec.side === 'server' && spec.start === undefined);
  const timed = programs.filter((program) => !services.includes(program));
  for (const service of services) service.start();
  await untilListening(hosts.server, services, options.signal);

  const session = new Session(plan, index, catalog, { from: hosts.client.tun, to: hosts.server.tun }, files, options);
  for (const program of timed) session.cue(program.spec.start ?? 0, () => program.start());
  const over = new AbortController();
  Promise.all(timed.map(({ exited }) => exited)).then(async () => {
    await untilDelivered(Object.values(hosts), over.signal, warn);
    session.close();
  });
  const runs = await session.run();
  over.abort();
  // The services get time to read the last packets.
  if (!options.signal.aborted) await setTimeout(SETTLE_MS);
  for (const trouble of troublesOf(runs, [hosts.server.tun, hosts.client.tun])) warn(trouble);
  const results = await Promise.all(programs.map((program) => program.stop()));
  hosts.client.close();
  hosts.server.close();
  return runs.with(0, { ...runs[0], live: { ...runs[0].live, programs: results } });
}

async function untilListening(host: Host, services: readonly Program[], signal: AbortSignal): Promise<void> {
  for (let waited = 0; waited < MOST_WAIT_MS && !signal.aborted; waited += LOOK_EVERY_MS) {
    if (host.listeners() >= services.filter(({ running }) => running).length) return;
    await setTimeout(LOOK_EVERY_MS);
  }
}
