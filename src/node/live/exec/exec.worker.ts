// Runs inside the namespaces of `exec`: it makes the network, starts the program, and shapes until that is done.

import type { Warn } from '../../../common/errors.js';
import type { RunResult } from '../../../run/result.js';
import { type RunPaths, withFiles } from '../../files/run-files.js';
import { catalogWith } from '../../plugins/load.js';
import { Linux } from '../ends/linux.js';
import { serve, tell } from '../lab/channel.js';
import { untilDelivered } from '../lab/host.js';
import type { LivePlan } from '../plan.js';
import { rehearse, SLOW_REHEARSAL_NS } from '../rehearsal.js';
import { Session } from '../session.js';
import { troublesOf } from '../troubles.js';
import { type Ending, Foreground } from './foreground.js';
import { ADDRESSES, type GatewayName } from './gateway.js';
import { openNetwork, redirectResolvers } from './network.js';

export interface ExecJob {
  readonly plan: LivePlan;
  readonly command: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly gateway: GatewayName;
  readonly mtu: number | undefined;
  readonly paths: readonly RunPaths[];
}

export interface ExecAnswer {
  readonly runs: RunResult[];
  readonly ending: Ending;
  /** What went wrong with the gateway. */
  readonly fault: string | undefined;
}

const warn: Warn = (text) => tell({ kind: 'warning', text });
const foreground = new Foreground();
const loading = Linux.load('exec');
loading.catch(() => {});

async function runExec({ plan, command, env, gateway: name, mtu, paths }: ExecJob): Promise<ExecAnswer> {
  const [linux, catalog] = await Promise.all([loading, catalogWith(plan.plugins)]);
  const { client, router, gateway } = await openNetwork(linux, name, plan, mtu);
  redirectResolvers(linux, warn);
  rehearse(plan.links[0], 0, catalog, SLOW_REHEARSAL_NS);
  linux.keepCapabilitiesFromChildren();

  return withFiles(paths, async (outputsOf) => {
    const stopping = new AbortController();
    const ends = { from: client.tun, to: router.tun };
    const options = { signal: stopping.signal, measuresGoodput: true };
    // The link outlasts the duration, for the program's last words.
    const session = new Session({ ...plan, duration: undefined }, 0, catalog, ends, outputsOf(0), options);
    if (plan.duration !== undefined) session.cue(plan.duration, () => foreground.stop());
    tell({ kind: 'ready', text: '' });
    const exited = client.inside(() => foreground.run(command, { ...env, FAIRLINK_HOST: ADDRESSES.host }));
    foreground.onStray = () => stopping.abort();
    exited.then(async ({ signal }) => {
      if (signal) return stopping.abort();
      await untilDelivered([client], stopping.signal, warn);
      session.close();
    });
    const runs = await session.run();
    stopping.abort();
    for (const trouble of troublesOf(runs, [router.tun, client.tun])) warn(trouble);
    const broken = [client.tun, router.tun].find(({ fault }) => fault);
    if (broken) foreground.stop();
    return { runs, ending: await exited, fault: broken ? `${broken.name}: ${broken.fault}` : gateway.fault };
  });
}

serve(runExec, (signal) => loading.then((linux) => foreground.pass(signal, linux)));
