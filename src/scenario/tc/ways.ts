// Which of the devices are the scenario's links.

import { InputError, type Warn } from '../../common/errors.js';
import { list } from '../../common/format.js';
import { suggest } from '../../common/suggest.js';
import { allTo, type Branch, branchOf, given, isTotal } from './branch.js';
import type { Device } from './devices.js';
import { Filters, type Firewall } from './filters.js';
import { UNNAMED } from './show.js';
import { type Tree, treeOf } from './tree.js';
import { EGRESS, INGRESS, ROOT } from './words.js';

export interface Way extends Tree {
  readonly device: string;
  /** Takes the packets that come in and are not redirected. */
  readonly bypass?: Branch;
}

export interface DeviceChoice {
  readonly dev?: string;
  readonly downDev?: string;
}

/** The way out of the chosen device, and the way in if that is shaped too. */
export function waysAmong(
  devices: ReadonlyMap<string, Device>,
  choice: DeviceChoice,
  file: string,
  firewall: Firewall,
  warn: Warn,
): Way[] {
  const all = [...devices.values()].filter(({ qdiscs }) => qdiscs.size > 0);
  const unnamed = all.filter(({ name }) => name.startsWith(UNNAMED));
  const named = (name: string, option: string, otherwise?: Device): Device => {
    const found = all.find((device) => device.name === name) ?? otherwise;
    if (found) return found;
    throw new InputError(
      `${option}: ${file} puts no qdisc on "${name}"; ${suggest(
        name,
        all.map((each) => each.name),
      )}`,
    );
  };
  const redirectsOf = ({ qdiscs }: Device): string[] =>
    (qdiscs.get(INGRESS)?.filters ?? []).flatMap(({ options }) =>
      options.includes('redirect') ? options[options.lastIndexOf('dev') + 1] : [],
    );
  /** In what "show" printed for two devices, the one that is redirected to may have no name. */
  const targetOf = (name: string, from: Device): Device | undefined =>
    all.find((device) => device.name === name) ??
    unnamed.find((device) => device !== from && !device.qdiscs.has(INGRESS));

  if (all.length === 0)
    throw new InputError(`${file}: this sets up no qdisc; give tc commands, or what "sh -x" or "tc qdisc show" prints`);
  const lan = choice.downDev === undefined ? undefined : named(choice.downDev, '--down-dev');
  const targets = new Set(all.flatMap((device) => redirectsOf(device).map((name) => targetOf(name, device))));
  const sources = all.filter((device) => !targets.has(device) && device !== lan);
  const configured = sources.filter((device) => device.qdiscs.get(ROOT)?.handle || redirectsOf(device).length > 0);
  const candidates = [configured, sources, all].find(({ length }) => length > 0) ?? [];
  const only = candidates.length === 1 ? candidates[0] : undefined;
  const device =
    choice.dev === undefined
      ? only
      : named(
          choice.dev,
          '--dev',
          unnamed.find((each) => each === only),
        );
  if (!device) {
    const names = list(candidates.map(({ name }) => `"${name}"`));
    throw new InputError(
      `${file}: this has the devices ${names}; choose one with --dev, and the way down with --down-dev`,
    );
  }

  const wayOf = (each: Device): Way => ({ device: each.name, ...treeOf(each, firewall, warn) });
  const ingress = device.qdiscs.get(INGRESS);
  const hooks = ingress && new Filters(ingress, firewall, warn);
  for (const [hook, place] of hooks?.parents ?? [])
    if (hook === EGRESS) warn(`${place}: the filters of clsact's egress are left out`);
  const filters = hooks?.of(INGRESS) ?? [];
  const { redirect, place } = filters.find(({ selector }) => selector.redirect)?.selector ?? {};
  const ifb = redirect && !lan ? targetOf(redirect, device) : undefined;
  if (redirect && !ifb)
    warn(
      `${place}: the redirect to ${redirect} is left out: ${lan ? '--down-dev is given' : 'that device has no qdisc here'}`,
    );
  for (const other of configured) {
    if (other !== device && !targets.has(device))
      warn(`${other.qdiscs.get(ROOT)?.statement.place ?? file}: the device ${other.name} is left out`);
  }
  if (!ifb) return (lan ? [device, lan] : [device]).map(wayOf);

  const down = wayOf(ifb);
  const bypass = branchOf('not redirected', place);
  const routes = filters.flatMap((filter) => {
    const { redirect: to = redirect, place: line } = filter.selector;
    if (to !== redirect) warn(`${line}: only the redirect to ${redirect} is followed, so these packets are not shaped`);
    return given(filter, filter.selector.redirect === redirect ? down.routes : allTo(bypass));
  });
  const isUsed = !routes.some(isTotal) || routes.some(({ to }) => to === bypass);
  const name = ifb.name.startsWith(UNNAMED) ? String(redirect) : ifb.name;
  return [
    wayOf(device),
    { ...down, device: name, routes: [...routes, ...allTo(bypass)], bypass: isUsed ? bypass : undefined },
  ];
}
