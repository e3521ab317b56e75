import { DISCIPLINES, findDiscipline } from './disciplines.js';
import { defaultsOf, type ParameterValues } from './parameters.js';
import { type Discipline, EMPTY, type FlowSpec, NOT_YET, type Scheduler } from './schedulers/scheduler.js';
import { PacketPool } from './structures/packet-pool.js';

export interface PacketQueueOptions<Packet = unknown> {
  /** In bit/s. */
  readonly linkRate: number;
  /** A flow's number is its place in this list. */
  readonly flows: readonly FlowSpec[];
  /** Bytes that `drr` gives the lightest flow each round. */
  readonly quantum?: number;
  /** In place of the defaults of the discipline's own parameters. */
  readonly parameters?: ParameterValues;
  /** Hears of each packet that `fq_codel` drops after having taken it. */
  onDrop?(packet: Packet): void;
}

export type Dequeued<Packet> =
  | { readonly kind: 'packet'; readonly packet: Packet; readonly deadline: number | undefined }
  | { readonly kind: 'wait'; readonly until: number }
  | { readonly kind: 'empty' };

/** A scheduler for packets of your own, on a clock of your own. Times are in ns, and must not decrease. */
export class PacketQueue<Packet> {
  private readonly pool = new PacketPool();
  private readonly held = new Map<number, Packet>();
  private readonly scheduler: Scheduler;
  private readonly flowCount: number;
  private now = 0;

  constructor(discipline: string | Discipline, options: PacketQueueOptions<Packet>) {
    const found = typeof discipline === 'string' ? findDiscipline(discipline) : discipline;
    if (!found) {
      throw new RangeError(
        `unknown scheduler "${discipline}"; choose from ${DISCIPLINES.map(({ name }) => name).join(', ')}`,
      );
    }
    const amounts = [options.linkRate, options.quantum ?? 1, ...options.flows.map(({ rate }) => rate)];
    if (!amounts.every((amount) => amount > 0 && amount < Infinity)) {
      throw new RangeError("linkRate, quantum and each flow's rate must be numbers above 0");
    }
    this.flowCount = options.flows.length;
    this.scheduler = found.create({
      ...options,
      parameters: { ...defaultsOf(found.parameters), ...options.parameters },
      packets: this.pool,
      keeper: {
        tuple: (id) => this.pool.flow(id) + 1,
        size: (id) => this.pool.bytes(id),
        mark: () => false,
        condemns: () => false,
        discard: (id) => {
          const packet = this.release(id);
          options.onDrop?.(packet);
        },
      },
    });
  }

  /** The packets waiting. */
  get size(): number {
    return this.pool.size;
  }

  /** False if the scheduler drops the packet. */
  enqueue(packet: Packet, flow: number, bytes: number, now: number): boolean {
    if (!(Number.isInteger(flow) && flow >= 0 && flow < this.flowCount)) {
      throw new RangeError(`flow must be a whole number from 0 to ${this.flowCount - 1}, not ${flow}`);
    }
    if (!(bytes > 0 && (bytes | 0) === bytes))
      throw new RangeError(`bytes must be a whole number above 0, not ${bytes}`);
    this.moveTo(now);
    const id = this.pool.add(flow, bytes, now);
    const taken = this.scheduler.enqueue(id, now);
    if (taken) this.held.set(id, packet);
    else this.pool.release(id);
    return taken;
  }

  /** Call it whenever your link is free, also when nothing is waiting. */
  dequeue(now: number): Dequeued<Packet> {
    this.moveTo(now);
    const id = this.scheduler.dequeue(now);
    if (id === EMPTY) return { kind: 'empty' };
    if (id === NOT_YET) return { kind: 'wait', until: this.scheduler.wakeAt };
    const tag = this.pool.tag(id);
    return { kind: 'packet', packet: this.release(id), deadline: Number.isNaN(tag) ? undefined : tag };
  }

  private release(id: number): Packet {
    const packet = this.held.get(id) as Packet;
    this.held.delete(id);
    this.pool.release(id);
    return packet;
  }

  private moveTo(now: number): void {
    if (!(now >= this.now && now < Infinity)) throw new RangeError(`time must not go back from ${this.now} to ${now}`);
    this.now = now;
  }
}
