import { Command } from 'commander';
import { at, InputError } from '../../common/errors.js';
import { parseRate } from '../../common/units.js';
import type { Document } from '../../scenario/document.js';
import { readDocument } from '../files/scenario-file.js';
import { looksLikeTrace } from '../files/sniff.js';
import { addLiveOptions, type LiveFlags, liveStudy, runUntilStopped } from './live-options.js';
import { warn } from './terminal.js';

const EXAMPLES = `
Ends:
  udp:HOST:PORT   listen, or forward and carry replies back; needs no privilege
  tcp:HOST:PORT   listen, or connect once for each client; loses no byte; needs no privilege
  tun:NAME        a TUN device, created or attached; needs CAP_NET_ADMIN
  raw:PROTO       --from: copies of this host's incoming packets; needs CAP_NET_RAW
  raw:ADDRESS     --to: send every packet to this address; needs CAP_NET_RAW
  FILE            --from: play a capture at its recorded pace
  none            --to: measure only

Defaults: --scheduler wfq (one at a time), --buffer 1000p, and a queue for each flow, up to --top 4096.

Examples:
  fairlink live --from udp:127.0.0.1:9000 --to udp:127.0.0.1:9001 --rate 2mbit
  fairlink live --from tcp:127.0.0.1:8001 --to tcp:127.0.0.1:8000 --up 1mbit --down 10mbit --delay 20ms
  fairlink live office.yaml --from tun:in0 --to tun:out0 --scheduler tbs --record arrivals.pcap
  fairlink live --from raw:tcp --to none --rate 10mbit --flow-by src --duration 30s
  fairlink live --from trace.pcap --to raw:127.0.0.1 --rate 1mbit --scheduler cus --flow-rate 100kbit`;

interface Options extends LiveFlags {
  readonly from: string;
  readonly to: string;
  readonly flowRate?: string;
}

function documentAt(path: string | undefined): Document {
  if (path === undefined) return { data: {}, place: () => 'live' };
  if (looksLikeTrace(path)) throw new InputError(`${path}: this is no scenario; to play it, write --from ${path}`);
  return readDocument(path);
}

async function action(path: string | undefined, options: Options): Promise<void> {
  const [{ live, withOneScheduler }, { parseRoute }] = await Promise.all([
    import('../live/live.js'),
    import('../live/ends/route.js'),
  ]);
  const route = parseRoute(options.from, options.to);
  const study = await liveStudy(documentAt(path), options, withOneScheduler);
  const { flowRate: rateText } = options;
  const flowRate = rateText === undefined ? undefined : at('--flow-rate', () => parseRate(rateText, warn));
  await runUntilStopped((common) => live(study, route, flowRate, common), options);
}

export const liveCommand = addLiveOptions(
  new Command('live')
    .requiredOption('--from <END>', 'where packets come from')
    .requiredOption('--to <END>', 'where they go')
    .option('--flow-rate <RATE>', 'the rate reserved for each flow, if none are declared; tbs and cus need it'),
)
  .summary('shape real packets in real time')
  .argument('[SCENARIO]', 'the link, and flows with their match rules and reservations')
  .addHelpText('after', EXAMPLES)
  .action(action);
