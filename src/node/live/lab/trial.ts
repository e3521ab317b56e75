import { setTimeout } from 'node:timers/promises';
import type { Warn } from '../../../common/errors.js';
import type { Catalog } from '../../../engine/catalog.js';
import type { RunOutputs } from '../../../run/outputs/outputs.js';
import type { Linux } from '../ends/linux.js';
import { rehearse } from '../rehearsal.js';
import { type LiveRun, Session, type SessionOptions } from '../session.js';
import { troublesOf } from '../troubles.js';
import { Host } from './host.js';
import type { LabJob } from './messages.js';
import { Program } from './program.js';

/** How long the clients wait for the servers to listen. Some servers never do. */
const MOST_WAIT_MS = 2000;
const LOOK_EVERY_MS = 10;
const MOST_LINGER_MS = 30_000;
const SETTLE_MS = 100;

/** Runs a scenario's programs once, on two fresh hosts, under one scheduler. */
export async function trial(
  linux: Linux,
  { plan, programs: specs, mtu }: LabJob,
  index: number,
  catalog: Catalog,
  files: RunOutputs,
  options: SessionOptions,
  warn: Warn,
): Promise<LiveRun[]> {
  rehearse(plan.links[0], index, catalog);
  const hosts = {
    client: new Host(linux, 'client', mtu, plan.links.at(1)?.link.rate),
    server: new Host(linux, 'server', mtu, plan.links[0].link.rate),
  };
  const programs = specs.map((spec) => new Program(spec.flow, spec, hosts[spec.side]));
  const services = programs.filter(({ spec }) => spec.side === 'server' && spec.start === undefined);
  const timed = programs.filter((program) => !services.includes(program));
  for (const service of services) service.start();
  await untilListening(hosts.server, services, options.signal);

  const session = new Session(plan, index, catalog, { from: hosts.client.tun, to: hosts.server.tun }, files, options);
  for (const program of timed) session.cue(program.spec.start ?? 0, () => program.start());
  let over = false;
  Promise.all(timed.map(({ exited }) => exited)).then(async () => {
    await untilDelivered(() => !over && Object.values(hosts).some((host) => host.isSending()), warn);
    session.close();
  });
  const runs = await session.run();
  over = true;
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

async function untilDelivered(isSending: () => boolean, warn: Warn): Promise<void> {
  for (const until = Date.now() + MOST_LINGER_MS; isSending(); await setTimeout(SETTLE_MS)) {
    if (Date.now() < until) continue;
    return warn(`TCP still had data to send ${MOST_LINGER_MS / 1000} s after the programs had exited, and was cut off`);
  }
}
