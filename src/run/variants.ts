import { InputError, type Warn } from '../common/errors.js';
import { AQMS, type Catalog } from '../engine/catalog.js';
import type { SchedulerChoice } from '../engine/classes/tree.js';
import { findDiscipline } from '../engine/disciplines.js';
import type { Direction } from '../engine/link/settings.js';
import { defaultsOf } from '../engine/parameters.js';
import { type Policy, SERVER_KINDS, type ServerName } from '../engine/realtime/servers/kinds.js';
import type { Discipline } from '../engine/schedulers/scheduler.js';
import { parametersSchema } from '../scenario/catalog-schema.js';
import type { KeyPath } from '../scenario/document.js';
import type { ScenarioFlow } from '../scenario/flows.js';
import { type Scenario, waysOf } from '../scenario/scenario.js';
import type { ServerData } from '../scenario/server-schema.js';
import { validate } from '../scenario/validate.js';

const DEFAULT_SCHEDULERS = ['tbs', 'cus', 'wfq'];
const ACCESS_LINE_SCHEDULERS = ['droptail', 'fq_codel', 'wfq'];
const POLICIES: readonly Policy[] = ['rm', 'edf'];

/** One of the runs that a scenario compares. */
export interface Variant extends SchedulerChoice {
  readonly label: string;
  /** Present under rm and edf. */
  readonly policy?: Policy;
  /** What replaces the kind of every server in this run. */
  readonly serverChanges?: Partial<ServerData>;
}

/** What tells a run from the same scheduler's on the other link. */
export function labelOn(label: string, direction: Direction | undefined): string {
  return direction ? `${label} ${direction}` : label;
}

export function bareLabel({ label, direction }: { label: string; direction?: Direction }): string {
  return direction ? label.replace(/ \w+$/, '') : label;
}

/** A discipline with its parameters: those of a class that names it, or else the scenario's. */
export function choiceOf(discipline: Discipline, scenario: Scenario, owner?: ScenarioFlow): SchedulerChoice {
  const { name, parameters: specs } = discipline;
  const key = Object.keys(scenario.parameters ?? {}).find((each) => each.toLowerCase() === name.toLowerCase());
  const [data, at] = owner?.parameters
    ? [owner.parameters, [...owner.path, 'parameters']]
    : [key && scenario.parameters?.[key], ['parameters', key ?? '']];
  if (data === undefined) return { scheduler: name, parameters: specs && defaultsOf(specs) };
  const place = (path: KeyPath): string => scenario.document.place([...at, ...path]);
  if (!specs)
    throw new InputError(`${place(Object.keys(data ?? {}).slice(0, 1))}: ${name} has no parameters; remove this`);
  return { scheduler: name, parameters: validate(parametersSchema(specs), { data, place }) };
}

/** The discipline that a flow or a class names for itself. */
export function ownDiscipline(
  { scheduler, path }: ScenarioFlow,
  { document }: Scenario,
  catalog: Catalog,
): Discipline | undefined {
  return scheduler === undefined ? undefined : catalog.get(scheduler, document.place([...path, 'scheduler']));
}

function warnOfUnused(
  running: ReadonlySet<Discipline>,
  { parameters = {}, document }: Scenario,
  catalog: Catalog,
  warn: Warn,
): void {
  for (const [name, values] of Object.entries(parameters)) {
    const place = document.place(['parameters', name, ...Object.keys(values ?? {}).slice(0, 1)]);
    if (!running.has(catalog.get(name, place))) warn(`${place}: ${name} does not run; add it to the schedulers`);
  }
  for (const { path, disciplines } of catalog.plugins) {
    if (disciplines.some((each) => running.has(each))) continue;
    warn(`${path}: no discipline of this plug-in runs; add --scheduler ${disciplines[0].name}`);
  }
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

/** The schedulers that a scenario names, or else those that suit it. */
export function schedulerNames({ schedulers, flows, members, twoWay }: Scenario): readonly string[] {
  if (schedulers) return schedulers;
  const served = flows.filter(({ server }) => server);
  if (served.length > 0) return [POLICIES.find((policy) => served.every((flow) => hosts(policy, flow))) ?? 'edf'];
  return twoWay && !members.some(({ path }) => path[0] === 'flows') ? ACCESS_LINE_SCHEDULERS : DEFAULT_SCHEDULERS;
}

/** The runs that a scenario asks for. */
export function variantsOf(scenario: Scenario, catalog: Catalog, warn: Warn): Variant[] {
  const served = scenario.flows.filter(({ server }) => server);
  const names = schedulerNames(scenario);
  const disciplines = new Set(
    names.map((name, index) => catalog.get(name, scenario.document.place(['schedulers', index]))),
  );
  const ofClasses = scenario.members.flatMap((member) => ownDiscipline(member, scenario, catalog) ?? []);
  warnOfUnused(new Set([...disciplines, ...ofClasses]), scenario, catalog, warn);
  const plain = [...disciplines].map((discipline): Variant => {
    const policy = POLICIES.find((name) => findDiscipline(name) === discipline);
    return { label: discipline.name, ...choiceOf(discipline, scenario), policy };
  });
  const others = plain.filter(({ policy }) => !policy);
  const otherNames = others.map(({ label }) => label).join(', ');
  if (served.length > 0 && others.length === plain.length) {
    throw cannotHost(scenario, served[0], otherNames, scenario.servers?.[0].changes.kind);
  }
  const aqm = AQMS.find(({ name }) => name !== 'codel' && waysOf(scenario).some(({ link }) => link[name]));
  const managing = [...disciplines, ...ofClasses].find(({ scope }) => scope === 'own-queues');
  if (aqm && managing) warn(`${aqm.title} is not applied under ${managing.name}, whose queues have CoDel`);
  if (served.length > 0 && others.length > 0) warn(`servers are ignored under ${otherNames}`);
  if (waysOf(scenario).some(({ link }) => link.preemptive) && others.length > 0)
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
    if (asked.length === 0 && scenario.document.optionAt?.(['schedulers'])) {
      throw cannotHost(scenario, served, plain.map((variant) => variant.label).join(', '), serverChanges.kind);
    }
    return (asked.length > 0 ? asked : policies).map((policy) => ({
      label: `${policy}/${label}`,
      scheduler: policy,
      policy,
      serverChanges,
    }));
  });
}
