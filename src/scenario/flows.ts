// A scenario's tree of flows, checked and laid out as a list.

import { formatCount, formatRate } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { ENDLESS } from '../engine/traffic/schema.js';
import { isRecord, type KeyPath } from './document.js';
import type { FlowData } from './schema.js';

export type Refuse<Place> = (place: Place, message: string) => never;

export interface ScenarioFlow extends FlowData {
  /** Where it is declared, for `document.place`. */
  readonly path: KeyPath;
  /** Its class, whose direction it has. */
  readonly parent?: ScenarioFlow;
  /** The name of the tcp flow whose acknowledgements it carries. */
  readonly answers?: string;
}

export function isClass({ flows, flowBy }: Pick<FlowData, 'flows' | 'flowBy'>): boolean {
  return (flows ?? flowBy) !== undefined;
}

/** Whether a discipline cannot serve it as a plain flow. */
export function needsTree(flow: FlowData): boolean {
  return isClass(flow) || (flow.ceil ?? flow.scheduler) !== undefined;
}

/** A tcp flow on one of two links has its acknowledgements on the other. */
export function acknowledgementsOf({ name, tcp, direction, path }: ScenarioFlow): ScenarioFlow[] {
  if (!tcp || !direction) return [];
  return [{ name: `${name}/acks`, direction: direction === 'up' ? 'down' : 'up', answers: name, packets: [], path }];
}

/** Looks before the schema does, since a YAML alias can make a class hold itself. */
export function checkDepth(data: unknown, refuse: Refuse<KeyPath>, path: KeyPath = []): void {
  if (!isRecord(data) || !Array.isArray(data.flows)) return;
  if (path.length > 2 * LIMITS.classDepth) {
    refuse([...path, 'flows'], `classes nest more than ${LIMITS.classDepth} deep, or one holds itself; flatten them`);
  }
  for (const [index, flow] of data.flows.entries()) checkDepth(flow, refuse, [...path, 'flows', index]);
}

/** Every flow and class, with its copies made. A class comes after its children, as its rule does. */
export function membersOf(declared: readonly FlowData[], refuse: Refuse<KeyPath>): ScenarioFlow[] {
  checkSize(declared, refuse);
  const members: ScenarioFlow[] = [];
  const add = (flows: readonly FlowData[], parent: ScenarioFlow | undefined, ending: string): void => {
    flows.forEach((flow, index) => {
      const path = [...(parent?.path ?? []), 'flows', index];
      checkFlow(flow, parent, (key, message) => refuse([...path, key], `flow "${flow.name}" ${message}`));
      for (let copy = 1; copy <= (flow.copies ?? 1); copy++) {
        const suffix = flow.copies === undefined ? ending : `${ending}-${copy}`;
        // After a leading spread, V8 would give each object a hidden class of its own: large, and slow to read.
        const member = {
          path,
          parent,
          ...flow,
          name: flow.name + suffix,
          direction: flow.direction ?? parent?.direction,
        };
        if (flow.flows) add(flow.flows, member, suffix);
        members.push(member);
      }
    });
  };
  add(declared, undefined, '');
  const names = new Set<string>();
  for (const { name, path } of members) {
    if (names.has(name)) refuse([...path, 'name'], `two flows are named "${name}"; rename one`);
    names.add(name);
  }
  const [first, ...others] = members.filter((member) => member.default);
  const rival = others.find(
    ({ direction }, index) => index > 0 || !direction || (first.direction ?? direction) === direction,
  );
  if (rival) refuse([...rival.path, 'default'], `"${first.name}" is the default already; keep one for each link`);
  return members;
}

function checkSize(declared: readonly FlowData[], refuse: Refuse<KeyPath>): void {
  const count = (flows: readonly FlowData[] = [], weigh: (flow: FlowData) => number): number =>
    flows.reduce((sum, flow) => sum + (flow.copies ?? 1) * (weigh(flow) + count(flow.flows, weigh)), 0);
  // Each copy of a flow has generators of its own, one for each entry of its list.
  if (count(declared, (flow) => (flow.flows ? 0 : Math.max(1, flow.packets?.length ?? 0))) > LIMITS.flows) {
    refuse(['flows'], `these come to over ${formatCount(LIMITS.flows)} flows and list entries; make fewer copies`);
  }
  if (count(declared, (flow) => +isClass(flow)) > LIMITS.classes) {
    refuse(['flows'], `these come to over ${formatCount(LIMITS.classes)} classes; make fewer`);
  }
}

function takesCaptured(flow: FlowData): boolean {
  return Boolean(flow.match ?? flow.flowBy ?? flow.flows?.some(takesCaptured));
}

function checkFlow(flow: FlowData, parent: ScenarioFlow | undefined, refuse: Refuse<string>): void {
  const [first, second] = (['weight', 'share', 'rate'] as const).filter((key) => flow[key] !== undefined);
  if (second) refuse(second, `has both a ${first} and a ${second}; keep one`);
  if (flow.ceil && flow.rate && flow.ceil < flow.rate) {
    refuse('ceil', `has a ceiling below its rate of ${formatRate(flow.rate)}; raise the one or lower the other`);
  }
  if (takesCaptured(flow) && (flow.copies ?? 1) > 1)
    refuse('copies', 'has a match, which only its first copy could win; drop one');
  if (flow.direction && (parent?.direction ?? flow.direction) !== flow.direction) {
    refuse('direction', `is in a class that is only on the ${parent?.direction} link; move it out, or drop this`);
  }
  if (flow.parameters && !flow.scheduler) refuse('parameters', 'names no scheduler that these could be for; add one');
  const traffic = (['packets', ...ENDLESS, 'tcp', 'server'] as const).find((key) => flow[key]);
  if (isClass(flow) && traffic)
    refuse(traffic, 'is a class, which has no packets of its own; move this to a flow in it');
  for (const kind of [...ENDLESS, 'tcp'] as const) {
    const { start = 0, stop = Infinity } = flow[kind] ?? {};
    if (stop <= start) refuse(kind, 'stops before it starts; make stop later than start');
    if (kind !== 'backlogged' && flow[kind] && flow.backlogged) refuse(kind, `is backlogged already; drop ${kind}`);
  }
  if (flow.backlogged && (flow.packets || flow.match || flow.default)) {
    refuse('backlogged', 'cannot be backlogged and have other packets too; make it two flows');
  }
}
