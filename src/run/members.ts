// Gives each flow and class of a link its rate, from the top of the tree down.

import { InputError } from '../common/errors.js';
import { formatCount, formatRate } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { Member, Members } from '../engine/classes/tree.js';
import { eitherLoss } from '../engine/link/path.js';
import type { ScenarioFlow } from '../scenario/flows.js';
import type { Scenario } from '../scenario/scenario.js';
import type { Candidate } from './plan.js';
import { type Claim, leaveNothing, reserve } from './reservations.js';
import type { Study } from './study.js';
import { choiceOf, ownDiscipline } from './variants.js';

/** Virtual time runs 1/share times as fast as real time while a flow is alone. */
const LEAST_EXACT_SHARE = 1e-7;

/** A candidate with its number among the flows, or a class with its children. */
interface Claimant extends Pick<Candidate, 'name' | 'declared'> {
  bytes: number;
  readonly flow?: number;
  readonly children?: Claimant[];
}

function claimantsOf(candidates: readonly Candidate[]): { top: Claimant[]; classCount: number } {
  const top: Claimant[] = [];
  const classes = new Map<ScenarioFlow, Required<Omit<Claimant, 'flow'>>>();
  const childrenOf = (parent: ScenarioFlow | undefined, bytes: number): Claimant[] => {
    if (!parent) return top;
    const siblings = childrenOf(parent.parent, bytes);
    const found = classes.get(parent) ?? { name: parent.name, declared: parent, bytes: 0, children: [] };
    if (!classes.has(parent)) siblings.push(found);
    classes.set(parent, found);
    found.bytes += bytes;
    return found.children;
  };
  candidates.forEach(({ name, declared, parent, bytes }, flow) => {
    childrenOf(parent, bytes).push({ name, declared, bytes, flow });
  });
  return { top, classCount: classes.size };
}

export function planMembers(
  { variants, catalog, warn }: Study,
  scenario: Scenario,
  candidates: readonly Candidate[],
  linkRate: number,
): Required<Members> & { overbooked: boolean } {
  const { document } = scenario;
  const { top, classCount } = claimantsOf(candidates);
  if (classCount > LIMITS.classes) {
    const problem = `that makes ${formatCount(classCount)} classes, and the limit is ${formatCount(LIMITS.classes)}`;
    throw new InputError(`${document.place(['flows'])}: ${problem}; choose a coarser flowBy`);
  }
  const [flows, classes]: Member[][] = [[], []];
  const isHtb = (name: string): boolean => catalog.get(name).scope === 'whole-tree';
  const runsHtb = variants.every(({ scheduler }) => isHtb(scheduler));
  let overbooked = false;

  const divide = (
    children: Claimant[],
    above: Member | undefined,
    parent: number | undefined,
    underHtb: boolean,
  ): void => {
    const rate = above?.rate ?? linkRate;
    const place = (index: number, ...key: string[]): string =>
      document.place([...(children[index].declared?.path ?? []), ...key]);
    const claims = claimsOf(children, scenario.reserve === 'measured');
    if (leaveNothing(claims, rate)) {
      // An "other" that no packet needs is no reason to refuse reservations that fill the link. Nor is a flow that htb does not shape.
      const last = children.at(-1);
      if (last?.flow === candidates.length - 1 && !last.declared && last.bytes === 0) claims.pop();
      claims.forEach((claim, index) => {
        if (underHtb && children[index].declared?.direct) claims[index] = { name: claim.name, rate };
      });
    }
    const reserved = reserve(claims, rate, underHtb || scenario.overbook === true, place, above?.name);
    overbooked ||= reserved.overbooked;
    if (reserved.overbooked && !underHtb)
      warn(
        `reservations exceed ${above ? `the rate of class "${above.name}"` : 'the link rate'}, so no guarantee holds and none is checked`,
      );
    else if (reserved.overbooked && above)
      warn(
        `the children of class "${above.name}" reserve more than its ${formatRate(rate)}, and under htb they get it all the same`,
      );
    const slight = reserved.rates.findIndex(
      (each, index) => children[index].declared && each < rate * LEAST_EXACT_SHARE,
    );
    if (slight >= 0) {
      const problem = `flow "${children[slight].name}" has so little of the link that virtual times may lose precision`;
      warn(`${place(slight)}: ${problem}; give it a millionth or more, or use the scheduler "priority"`);
    }
    reserved.rates.forEach((own, index) => {
      const { declared, flow, children: below } = children[index];
      if (declared?.share && (declared.ceil ?? own) < own * (1 - 1e-9)) {
        const problem = `flow "${declared.name}" has a ceiling below its share, which is ${formatRate(own)}`;
        throw new InputError(`${place(index, 'ceil')}: ${problem}; raise the one or lower the other`);
      }
      const discipline = declared && ownDiscipline(declared, scenario, catalog);
      if (discipline && !below && discipline.name !== 'fifo' && (discipline.scope ?? 'whole-tree') === 'whole-tree') {
        const problem = `flow "${declared.name}" has no children for ${discipline.name} to choose among`;
        throw new InputError(`${place(index, 'scheduler')}: ${problem}; give it flows or a flowBy, or use fq_codel`);
      }
      const member = memberOf(
        children[index],
        own,
        above,
        parent,
        discipline && choiceOf(discipline, scenario, declared),
      );
      if (flow !== undefined) flows[flow] = member;
      if (below)
        divide(below, member, classes.push(member) - 1, discipline ? isHtb(discipline.name) : underHtb || runsHtb);
    });
  };
  divide(top, undefined, undefined, runsHtb);
  return { flows, classes, overbooked };
}

function memberOf(
  { name, bytes, declared }: Claimant,
  rate: number,
  above: Member | undefined,
  parent: number | undefined,
  own: Member['own'],
): Member {
  if (!declared && !above) return { name, bytes, rate, parent, own };
  const { priority, ceil, burst, cburst, quantum, direct, periodic, buffer = above?.buffer } = declared ?? {};
  const period = periodic?.period;
  const deadline = periodic?.deadline ?? declared?.deadline ?? period ?? above?.deadline;
  const delay = (above?.delay ?? 0) + (declared?.delay ?? 0);
  const loss = eitherLoss(above?.loss, declared?.loss);
  return {
    name,
    bytes,
    rate,
    parent,
    own,
    priority,
    period,
    deadline,
    ceil,
    burst,
    cburst,
    quantum,
    direct,
    buffer,
    delay,
    loss,
  };
}

/** With `measured`, the flows that claim nothing share their weights of 1 in proportion to their bytes. */
function claimsOf(claimants: readonly Claimant[], measured: boolean): Claim[] {
  const claimsNothing = ({ declared, bytes }: Claimant): boolean =>
    (declared?.weight ?? declared?.share ?? declared?.rate) === undefined && bytes < Number.MAX_SAFE_INTEGER;
  const silent = measured ? claimants.filter(claimsNothing) : [];
  const meanBytes = silent.reduce((sum, { bytes }) => sum + Math.max(1, bytes), 0) / silent.length;
  return claimants.map((claimant) => {
    const { name, declared, bytes } = claimant;
    if (measured && claimsNothing(claimant)) return { name, weight: Math.max(1, bytes) / meanBytes };
    return { name, rate: declared?.rate, share: declared?.share, weight: declared?.weight };
  });
}
