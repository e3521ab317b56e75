// What the planner may set: the weight or the priority of each flow and class that states none.
// Weights divide whatever the stated rates leave, so one setting holds at every link rate.

import type { Catalog } from '../../engine/catalog.js';
import { DISCIPLINES } from '../../engine/disciplines.js';
import type { KeyPath } from '../../scenario/document.js';
import type { ScenarioFlow } from '../../scenario/flows.js';
import type { Scenario } from '../../scenario/scenario.js';
import { type Load, lineageOf } from './load.js';

export interface Knob {
  /** Of the scenario's entry. Its copies, and both links, share the value. */
  readonly path: KeyPath;
  readonly key: 'weight' | 'priority';
  /** Whether flows in it state rates, which its own must cover. */
  readonly holdsRates: boolean;
}

/** A value for each knob; or none, to leave it as written. */
export type Setting = readonly (number | undefined)[];

const TAKE_NO_RESERVATIONS = ['fifo', 'droptail', 'fq_codel', 'rm', 'edf'];

/** The key of a flow that decides its service under a scheduler. A plug-in is taken to go by reservations. */
export function leverOf(scheduler: string, catalog: Catalog): Knob['key'] | undefined {
  const discipline = catalog.get(scheduler);
  if (!DISCIPLINES.includes(discipline)) return 'weight';
  return discipline.name === 'priority'
    ? 'priority'
    : TAKE_NO_RESERVATIONS.includes(discipline.name)
      ? undefined
      : 'weight';
}

function statesRates({ flows = [] }: Pick<ScenarioFlow, 'flows'>): boolean {
  return flows.some((child) => child.rate !== undefined || statesRates(child));
}

export class Knobs {
  readonly list: Knob[] = [];
  private readonly byMember = new Map<ScenarioFlow, number[]>();

  constructor({ members, reserve }: Scenario, scheduler: string, catalog: Catalog) {
    const numbers = new Map<string, number>();
    for (const member of members.filter(({ path }) => path[0] === 'flows')) {
      const { path, parent, weight, share, rate, priority, server, direct } = member;
      const lever = leverOf(parent?.scheduler ?? scheduler, catalog);
      const holdsRates = statesRates(member);
      const isOpen = (weight ?? share ?? rate ?? server) === undefined && !direct && reserve !== 'measured';
      const keys = [
        ...(isOpen && (lever === 'weight' || holdsRates) ? (['weight'] as const) : []),
        ...(lever === 'priority' && priority === undefined ? (['priority'] as const) : []),
      ];
      const knobs = keys.map((key) => {
        const id = `${path} ${key}`;
        const knob = numbers.get(id) ?? this.list.push({ path, key, holdsRates }) - 1;
        numbers.set(id, knob);
        return knob;
      });
      this.byMember.set(member, knobs);
    }
  }

  of(member: ScenarioFlow | undefined, key: Knob['key']): number | undefined {
    return member && this.byMember.get(member)?.find((knob) => this.list[knob].key === key);
  }

  /** Those of a flow and of the classes around it. */
  around(load: Load, flow: number): number[] {
    return lineageOf(load.feed.candidates[flow]).flatMap((member) => this.byMember.get(member) ?? []);
  }

  /** Each knob's flow gets more for a positive move, and less for a negative one. Moves are logarithms of factors. */
  moved(setting: Setting, moves: readonly number[]): Setting {
    const last =
      setting.reduce<number>(
        (most, value, knob) => (this.list[knob].key === 'priority' ? Math.max(most, value ?? most) : most),
        0,
      ) + 1;
    return setting.map((value, knob) => {
      if (moves[knob] === 0) return value;
      if (this.list[knob].key === 'weight') return tidy((value ?? 1) * Math.exp(moves[knob]));
      return moves[knob] > 0 ? (value ?? last) - 1 : value;
    });
  }

  /** Between two settings: `part` 0 gives the weights of `from`, and 1 those of `to`. */
  blend(from: Setting, to: Setting, part: number): Setting {
    return from.map((value, knob) =>
      this.list[knob].key === 'weight' ? tidy((value ?? 1) ** (1 - part) * (to[knob] ?? 1) ** part) : value,
    );
  }
}

export function tidy(weight: number): number {
  return Number(weight.toPrecision(3));
}
