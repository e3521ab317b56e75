// What the statements leave on each device, when they are taken in order.

import { at, InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { handleOf, idText, minorOf, tcId } from './units.js';
import { INGRESS, ROOT, type Statement, value, Words } from './words.js';

const FIRST_FREE_HANDLE = 0x8001_0000;
/** A change to one of these keeps the options that it does not name. */
const KEEPS_OPTIONS = /^(fq_codel|codel|cake|sfq)$/;

export interface Qdisc {
  readonly handle: number;
  statement: Statement;
  readonly classes: Map<number, Statement>;
  /** Its own and those of its classes, deletions included. */
  readonly filters: Statement[];
}

export class Device {
  /** By the id of the class that holds each, or ROOT or INGRESS. */
  readonly qdiscs = new Map<number, Qdisc>();
  private readonly byHandle = new Map<number, Qdisc>();
  private freeHandle = FIRST_FREE_HANDLE;
  queueLength: number;

  constructor(readonly name: string) {
    this.queueLength = name.startsWith('ifb') ? 32 : 1000;
  }

  apply(statement: Statement): void {
    if (statement.object === 'qdisc') this.applyQdisc(statement);
    else if (statement.object === 'class') this.applyClass(statement);
    else if (statement.object === 'filter') this.applyFilter(statement);
    else this.queueLength = Math.max(1, value.number(new Words(statement.options)));
  }

  private applyQdisc(statement: Statement): void {
    const { verb, kind, id } = statement;
    const handle = id === undefined || id === 'none' ? 0 : handleOf(tcId(id.includes(':') ? id : `${id}:`));
    const parent = statement.parent ?? this.byHandle.get(handle)?.statement.parent;
    if (parent === undefined) throw new InputError('this does not say where the qdisc is; add "root" or "parent ID"');
    const old = this.qdiscs.get(parent);
    const isSame = old && old.statement.kind === kind && (handle === 0 || handle === old.handle);
    if (verb === 'delete') this.remove(parent);
    else if (!kind) throw new InputError('this names no kind of qdisc; add one, such as htb');
    else if (isSame && verb !== 'add') {
      const kept = KEEPS_OPTIONS.test(kind) && verb !== 'shown' ? old.statement.options : [];
      old.statement = {
        ...statement,
        parent,
        stab: statement.stab ?? old.statement.stab,
        options: [...kept, ...statement.options],
      };
    } else if (verb === 'change') throw new InputError(`there is no ${kind} here to change; add it first`);
    else if (old && verb !== 'replace')
      throw new InputError(
        `there is a qdisc here already, from ${old.statement.place}; delete that first, or use "replace"`,
      );
    else {
      this.remove(parent);
      const rival = this.byHandle.get(handle);
      if (rival)
        throw new InputError(`${rival.statement.place} has the handle ${idText(handle)} already; choose another`);
      // The qdiscs that a device has by itself are shown with no handle.
      const isFree = handle === 0 && verb !== 'shown';
      const qdisc = { handle: isFree ? this.freeHandle : handle, statement, classes: new Map(), filters: [] };
      if (isFree) this.freeHandle += 0x10000;
      this.qdiscs.set(parent, qdisc);
      if (qdisc.handle) this.byHandle.set(qdisc.handle, qdisc);
    }
  }

  private remove(parent: number): void {
    const gone = [parent];
    for (const id of gone) {
      const qdisc = this.qdiscs.get(id);
      if (!qdisc) continue;
      this.qdiscs.delete(id);
      this.byHandle.delete(qdisc.handle);
      for (const below of this.qdiscs.keys()) if (below >= 0 && handleOf(below) === qdisc.handle) gone.push(below);
    }
  }

  private applyClass(statement: Statement): void {
    const { verb, kind, id: text } = statement;
    // Other qdiscs show classes that they have made themselves.
    if (verb === 'shown' && kind !== 'htb') return;
    if (text === undefined) throw new InputError('this names no class; add "classid", such as classid 1:10');
    const given = tcId(text.includes(':') ? text : `:${text}`);
    const above = statement.parent ?? ROOT;
    const handle = handleOf(given) || (above > 0 && handleOf(above)) || (this.qdiscs.get(ROOT)?.handle ?? 0);
    const id = handle + minorOf(given);
    if (verb === 'delete') {
      this.byHandle.get(handle)?.classes.delete(id);
      this.remove(id);
      return;
    }
    const { classes, statement: owner } = this.owner(handle, verb);
    const old = classes.get(id);
    const parent = above < 0 ? handle : handleOf(above) ? above : handle + above;
    if (kind !== owner.kind)
      throw new InputError(
        `this class is ${kind ?? 'of no kind'}, but its qdisc is the ${owner.kind} of ${owner.place}; make them alike`,
      );
    if (id === handle)
      throw new InputError(`${idText(id)} is the qdisc itself; give the class an id such as ${idText(id + 1)}`);
    if (old && verb === 'add')
      throw new InputError(`class ${idText(id)} was added at ${old.place}; choose another id, or use "change"`);
    if (!old && verb === 'change') throw new InputError(`there is no class ${idText(id)} to change; add it first`);
    if (old && parent !== handle && parent !== old.parent)
      throw new InputError(
        `class ${idText(id)} has another parent, from ${old.place}, and cannot move; delete it first`,
      );
    classes.set(id, { ...statement, parent: old?.parent ?? parent });
    if (classes.size > LIMITS.classes)
      throw new InputError(`that makes over ${formatCount(LIMITS.classes)} classes; import fewer`);
  }

  private applyFilter(statement: Statement): void {
    const { parent = ROOT, verb } = statement;
    const qdisc = parent < 0 ? this.qdiscs.get(parent === ROOT ? ROOT : INGRESS) : this.byHandle.get(handleOf(parent));
    if (qdisc) qdisc.filters.push({ ...statement, parent: parent === ROOT ? qdisc.handle : parent });
    else if (verb !== 'delete') this.owner(parent < 0 ? parent : handleOf(parent), verb);
  }

  private owner(handle: number, verb: Statement['verb']): Qdisc {
    const qdisc = this.byHandle.get(handle);
    if (qdisc) return qdisc;
    const name = handle > 0 ? `qdisc ${idText(handle)}` : `${handle < ROOT ? 'ingress' : 'root'} qdisc`;
    const cure = verb === 'shown' ? 'add what "tc qdisc show" prints' : 'add it first, or correct the parent';
    throw new InputError(`the parent is unknown: ${this.name} has no ${name}; ${cure}`);
  }
}

export function devicesOf(statements: readonly Statement[]): Map<string, Device> {
  const devices = new Map<string, Device>();
  for (const statement of statements) {
    const device = devices.get(statement.device) ?? new Device(statement.device);
    devices.set(device.name, device);
    at(statement.place, () => device.apply(statement));
  }
  return devices;
}
