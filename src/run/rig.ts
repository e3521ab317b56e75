import type { Output } from '../common/output.js';
import { Random } from '../common/random.js';
import { AQMS, type Catalog, type MeasuredRun } from '../engine/catalog.js';
import { assemble } from '../engine/classes/assemble.js';
import { familiesOf } from '../engine/classes/families.js';
import { isFlat, treeOf } from '../engine/classes/tree.js';
import type { Capacity } from '../engine/link/capacity.js';
import { type EventSink, type Observer, observedBy } from '../engine/link/events.js';
import { Link } from '../engine/link/link.js';
import type { Queues } from '../engine/link/queues.js';
import type { RunSetup } from '../engine/measures/measure.js';
import { SERVER_KINDS } from '../engine/realtime/servers/kinds.js';
import type { Discipline, Scheduler } from '../engine/schedulers/scheduler.js';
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
  /** Whether some scheduler goes by 5-tuples, and not by flows. */
  readonly reorders: boolean;
  readonly csv: PacketCsv | undefined;

  constructor(
    private readonly plan: LinkPlan,
    private readonly run: PlannedRun,
    catalog: Catalog,
    { startMeters, packets: csvFile, observers = [], ...wanted }: RigOptions<M>,
  ) {
    const { link, flows, classes, heaviest, groups, quantum, windowNs, overbooked } = plan;
    const find = (name: string): Discipline => catalog.get(name);
    const root = treeOf(plan, link.rate);
    this.discipline = find(run.scheduler);
    const { guarantee, scope } = this.discipline;
    const scopes = [
      scope,
      ...[...flows, ...(classes ?? [])].flatMap(({ own }) => (own ? find(own.scheduler).scope : [])),
    ];
    this.reorders = scopes.includes('own-queues');
    this.meters = startMeters({
      ...wanted,
      ...{ link, flows, classes, heaviest, groups, quantum, windowNs },
      guarantee: overbooked ? undefined : guarantee,
      families: isFlat(root) ? undefined : familiesOf(root, run, find, plan),
      reorders: this.reorders,
    });
    const readers: Observer[] = [this.meters, ...observers];
    this.sink = observedBy(readers);

    const packets = new PacketPool();
    const aqm = AQMS.find(({ name }) => name === link.aqm?.name);
    const manager = aqm?.create(flows.length, link.aqm?.parameters ?? {}, new Random(link.seed ?? 0, aqm.name));
    const schedulerFor = (keeper: Queues, capacity: Capacity | undefined): Scheduler =>
      assemble(root, run, {
        ...{ packets, link, flows, quantum, keeper, capacity, find },
        linkRate: link.rate,
        headDropper: manager?.dropsHead && aqm?.title,
        servers: run.servers.map((server) => server && new SERVER_KINDS[server.kind].Type(server.settings)),
        onBudget: (flow, time, bytes) => this.link.events.budget(flow, time, bytes),
      });
    this.link = new Link(link, flows, packets, schedulerFor, this.sink, manager);
    this.csv = csvFile && new PacketCsv(csvFile, plan, run.label, this.link.scheduler.virtualTime !== undefined);
    if (this.csv) readers.push(this.csv);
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
