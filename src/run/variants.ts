import { InputError, type Warn } from '../common/errors.js';
import { suggest } from '../common/suggest.js';
import { DISCIPLINES, findDiscipline } from '../engine/disciplines.js';
import { type Policy, SERVER_KINDS, type ServerName } from '../engine/realtime/servers/kinds.js';
import type { Discipline } from '../engine/schedulers/scheduler.js';
import type { Scenario, ScenarioFlow } from '../scenario/scenario.js';
import type { ServerData } from '../scenario/server-schema.js';

const DEFAULT_SCHEDULERS = ['tbs', 'cus', 'wfq'];
const POLICIES: readonly Policy[] = ['rm', 'edf'];

/** One of the runs that a scenario compares. */
export interface Variant {
  readonly label: string;
  readonly discipline: Discipline;
  /** Present under rm and edf. */
  readonly policy?: Policy;
  /** What replaces the kind of every server in this run. */
  readonly serverChanges?: Partial<ServerData>;
}

function disciplinesNamed(names: readonly string[], scenario: Scenario, known: readonly Discipline[]): Discipline[] {
  const disciplines = names.map((name, index) => {
    const discipline = findDiscipline(name, known);
    if (discipline) return discipline;
    const cure = suggest(
      name,
      known.map((each) => each.name),
    );
    throw new InputError(`${scenario.document.place(['schedulers', index])}: unknown scheduler "${name}"; ${cure}`);
  });
  return [...new Set(disciplines)];
}

function hosts(policy: Policy, { server }: ScenarioFlow): boolean {
  return !server || SERVER_KINDS[server.kind].policies.includes(policy);
}

function cannotHost(scenario: Scenario, flow: ScenarioFlow, scheduler: string, replacement?: ServerName): InputError {
  const kind = replacement ?? flow.server?.kind ?? 'background';
  const hint = kind === 'sporadic' && scheduler === 'edf' ? ', or use the kind deadline-sporadic' : '';
  return new InputError(
    `${scenario.document.place([...flow.path, 'server'])}: flow "${flow.name}" has a ${kind} server, which ${scheduler} ` +
      `cannot host; run it under ${SERVER_KINDS[kind].policies.join(' or ')}${hint}`,
  );
}

/** The runs that a scenario asks for. `custom` disciplines come before the built-in ones of the same name. */
export function variantsOf(scenario: Scenario, warn: Warn, custom: readonly Discipline[] = []): Variant[] {
  const served = scenario.flows.filter(({ server }) => server);
  const natural = POLICIES.find((policy) => served.every((flow) => hosts(policy, flow))) ?? 'edf';
  const names = scenario.schedulers ?? (served.length > 0 ? [natural] : DEFAULT_SCHEDULERS);
  const plain = disciplinesNamed(names, scenario, [...custom, ...DISCIPLINES]).map((discipline): Variant => {
    const policy = POLICIES.find((name) => findDiscipline(name) === discipline);
    return { label: discipline.name, discipline, policy };
  });
  const others = plain.filter(({ policy }) => !policy);
  const otherNames = others.map(({ label }) => label).join(', ');
  if (served.length > 0 && others.length === plain.length) {
    throw cannotHost(scenario, served[0], otherNames, scenario.servers?.[0].changes.kind);
  }
  if (served.length > 0 && others.length > 0) warn(`servers are ignored under ${otherNames}`);
  if (scenario.link.preemptive && others.length > 0)
    warn(`the link is preemptive, but no packet is interrupted under ${otherNames}`);
  if (scenario.servers) return [...withEachServer(scenario, plain), ...others];

  for (const { policy } of plain) {
    const stranger = policy && served.find((flow) => !hosts(policy, flow));
    if (policy && stranger) throw cannotHost(scenario, stranger, policy);
  }
  return plain;
}

/** Each kind runs under those of the scenario's policies that can host it, or else under the one that can. */
function withEachServer(scenario: Scenario, plain: readonly Variant[]): Variant[] {
  const served = scenario.flows.find(({ server }) => server);
  if (!served) {
    throw new InputError(
      `${scenario.document.place(['servers'])}: no flow has a server to replace; give one a "server"`,
    );
  }
  const choices = new Map(scenario.servers?.map(({ label, changes }) => [label, changes]));
  return [...choices].flatMap(([label, serverChanges]) => {
    const { policies } = SERVER_KINDS[serverChanges.kind];
    const asked = policies.filter((policy) => plain.some((variant) => variant.policy === policy));
    if (asked.length === 0 && scenario.document.place(['schedulers']) === '--scheduler') {
      throw cannotHost(scenario, served, plain.map((variant) => variant.label).join(', '), serverChanges.kind);
    }
    return disciplinesNamed(asked.length > 0 ? asked : policies, scenario, DISCIPLINES).map((discipline) => {
      const policy = policies.find((name) => name === discipline.name);
      return { label: `${policy}/${label}`, discipline, policy, serverChanges };
    });
  });
}
