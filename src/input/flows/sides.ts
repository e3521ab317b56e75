// Which way each packet crosses the access line.

import type { Direction } from '../../engine/link/settings.js';
import { parsePrefix } from './addresses.js';
import type { Headers } from './headers.js';
import { Matcher } from './match.js';

/** Multicast, broadcast, link-local and unspecified addresses, which no router forwards to the line. */
export const NEVER_CROSSING = ['224.0.0.0/3', '169.254.0.0/16', '0.0.0.0', 'ff00::/8', 'fe80::/10', '::'];
const NOT = /^not\s+/;

export const prefixOf = (entry: string): string => entry.replace(NOT, '');

/** An entry of `local` is a prefix, or "not" and a prefix to leave out of the others. */
export function checkLocal(entry: string): string {
  parsePrefix(prefixOf(entry.trim()));
  return entry.trim();
}

export class Sides {
  private readonly from: Matcher;
  private readonly to: Matcher;
  private readonly stays = new Matcher({ host: NEVER_CROSSING });

  constructor(local: readonly string[]) {
    const [inside, excepted] = [false, true].map((not) => local.filter((each) => NOT.test(each) === not).map(prefixOf));
    [this.from, this.to] = ['src', 'dst'].map(
      (end) => new Matcher({ [end]: inside, ...(excepted.length > 0 && { not: { [end]: excepted } }) }),
    );
  }

  /** Undefined for what does not cross. */
  directionOf(headers: Headers): Direction | undefined {
    const isFromLocal = this.from.matches(headers);
    if (isFromLocal === this.to.matches(headers)) return undefined;
    return this.stays.matches(headers) ? undefined : isFromLocal ? 'up' : 'down';
  }
}
