import { InputError } from '../common/errors.js';
import type { Output } from '../common/output.js';
import { Random } from '../common/random.js';
import { AQMS, type Catalog, type MeasuredRun } from '../engine/catalog.js';
import { type EventSink, type Observer, observedBy } from '../engine/link/events.js';
import { Link } from '../engine/link/link.js';
import type { RunSetup } from '../engine/measures/measure.js';
import { SERVER_KINDS } from '../engine/realtime/servers/kinds.js';
import type { Discipline } from '../engine/schedulers/scheduler.js';
import { PacketPool } from '../engine/structures/packet-pool.js';
import { PacketCsv } from './outputs/packet-csv.js';
import type { LinkPlan, PlannedRun } from './plan.js';
import type { RunResult } from './result.js';
import { labelOn } from './variants.js';

/** A run's meters, on this thread or another. */
export interface Metering extends Observer {
  read(): MeasuredRun | Promise<MeasuredRun>;
}

export interface RigOptions<M> extends Pick<RunSetup, 'measures' | 'leastSpanNs'> {
  startMeters(setup: RunSetup): M;
  /** Gets a row for each packet. */
  readonly packets?: Output;
  readonly observers?: readonly Observer[];
}

/** A link, its scheduler and its meters: the only place where they are put together. Replay feeds it; live paces it. */
export class Rig<M extends Metering = Metering> {
  readonly discipline: Discipline;
  readonly link: Link;
  readonly meters: M;
  readonly sink: EventSink;
  readonly csv: PacketCsv | undefined;

  constructor(
    private readonly plan: LinkPlan,
    private readonly run: PlannedRun,
    catalog: Catalog,
    { startMeters, packets: csvFile, observers = [], ...wanted }: RigOptions<M>,
  ) {
    const { link, flows, heaviest, groups, quantum, windowNs } = plan;
    const packets = new PacketPool();
    this.discipline = catalog.get(run.scheduler);
    const scheduler = this.discipline.create({
      packets,
      linkRate: link.rate,
      flows,
      quantum,
      parameters: run.parameters,
      framing: link,
      servers: run.servers.map((server) => server && new SERVER_KINDS[server.kind].Type(server.settings)),
      onBudget: (flow, time, bytes) => this.link.events.budget(flow, time, bytes),
    });
    const aqm = AQMS.find(({ name }) => name === link.aqm?.name);
    const manager = aqm?.create(flows.length, link.aqm?.parameters ?? {}, new Random(link.seed ?? 0, aqm.name));
    if (manager?.dropsHead && !(scheduler.peek && scheduler.drop)) {
      const cure = 'give it peek() and drop(), or limit each flow with --buffer instead';
      throw new InputError(`${run.label} cannot drop queued packets, as ${aqm?.title} must; ${cure}`);
    }
    const guarantee = plan.overbooked ? undefined : this.discipline.guarantee;
    this.meters = startMeters({ ...wanted, link, flows, heaviest, groups, guarantee, quantum, windowNs });
    this.csv = csvFile && new PacketCsv(csvFile, plan, run.label, scheduler.virtualTime !== undefined);
    this.sink = observedBy([this.meters, ...observers, ...(this.csv ? [this.csv] : [])]);
    this.link = new Link(link, flows.length, packets, scheduler, this.sink, manager);
  }

  /** Call it once, when the link will carry no more. */
  async result(): Promise<RunResult> {
    const { scheduler, label, parameters, policy, servers } = this.run;
    this.sink.flush();
    const served = policy && servers.flatMap((server, flow) => (server ? flow : []));
    const { direction } = this.plan.link;
    return {
      scheduler,
      label: labelOn(label, direction),
      ...(direction && { direction }),
      ...(parameters && { parameters }),
      served,
      ...(await this.meters.read()),
    };
  }
}
