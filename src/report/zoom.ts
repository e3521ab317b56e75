import { at, InputError } from '../common/errors.js';
import type { Interval } from '../common/stored.js';
import { parseTime } from '../common/units.js';

/** From text such as `60ms..72ms`. Without an end it runs to that of the run, and `toNs` is Infinity. */
export function parseZoom(text: string): Interval {
  return at('--zoom', () => {
    const [from, to, ...more] = text.split('..').map((part) => part.trim());
    if (to === undefined || more.length > 0 || from + to === '')
      throw new InputError(`"${text}" is not a stretch of time; write it like 60ms..72ms`);
    // In "60..72ms", one unit serves both.
    const unit = /^[\d.]+$/.test(from) ? (/\p{L}*$/u.exec(to)?.[0] ?? '') : '';
    const span = { fromNs: from ? parseTime(from + unit) : 0, toNs: to ? parseTime(to) : Infinity };
    if (span.toNs < span.fromNs + 1)
      throw new InputError(`"${text}" ends no later than it begins; put the earlier time first`);
    return span;
  });
}
