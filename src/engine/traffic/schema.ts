// What a scenario says about a flow's traffic.

import * as z from 'zod';
import { InputError } from '../../common/errors.js';
import type { Fields } from '../../common/stored.js';
import { parseTime } from '../../common/units.js';
import {
  bytes,
  flag,
  map,
  number,
  positive,
  rate,
  readBy,
  readSize,
  span,
  time,
  whole,
  word,
} from '../../common/values.js';

/** IPv4, and TCP with timestamps. */
export const TCP_HEADER_BYTES = 52;

/** The simple Internet mix, as IP packet sizes. */
const IMIX = [
  { bytes: 40, weight: 7 },
  { bytes: 576, weight: 4 },
  { bytes: 1500, weight: 1 },
];

const sizeRange = map({ min: bytes().optional(), mean: bytes().optional(), max: bytes() }).transform(
  ({ min, mean, max }, context) => {
    if (min !== undefined && mean === undefined && min <= max) return { min, max };
    if (mean !== undefined && min === undefined && mean <= max) return { mean, max };
    const message = 'give either min (uniform) or mean (exponential), no larger than max';
    context.issues.push({ code: 'custom', message, input: context.value });
    return z.NEVER;
  },
);

const size = z
  .union([
    z.array(map({ bytes: bytes(), weight: positive.default(1) })).min(1, 'this list is empty; add a size'),
    sizeRange,
    readBy((text) => (text.toLowerCase() === 'imix' ? IMIX : readSize(text)), 'it like 1500'),
  ])
  .describe('A size, imix, { min, max }, { mean, max }, or a list of { bytes, weight }');

const generator = {
  bytes: size,
  start: time.optional().describe('When the generator starts; default 0'),
  stop: time.optional().describe('When it stops; default the duration'),
};

/** A size in bytes, or the time for which the link is held. */
export type Amount = number | { readonly ns: number };

export function sizeOrTime(most?: number): z.ZodType<Amount, string | number> {
  return readBy((text): Amount => {
    if (!/\d\s*([nuµμm]?s(ecs?)?|min|h)\s*$/i.test(text)) return readSize(text, 1, most);
    const ns = parseTime(text);
    if (ns < 1) throw new InputError(`"${text}" is too short; write a time of 1ns or more`);
    return { ns };
  }, 'it like 1500 or 0.5ms');
}

const work = {
  bytes: size.optional(),
  execution: span.optional().describe('In place of bytes: how long a packet holds the link, whatever its rate'),
};

/** With an `execution`, the scenario works out the other two once it knows the link. */
export interface Work {
  readonly bytes: z.output<typeof size>;
  readonly execution?: number;
  /** What it takes on the link. Unlike its size, this need not be whole, and no framing adds to it. */
  readonly exactBytes?: number;
}

function withWork<Entry extends Fields<typeof work>>(entry: Entry, context: z.RefinementCtx): Entry & Work {
  if ((entry.bytes === undefined) === (entry.execution === undefined)) {
    const [key, message] = entry.execution
      ? ['execution', 'this stands in place of bytes; keep one']
      : ['bytes', 'this is missing; write it like 1500, or give an execution such as 1ms'];
    context.issues.push({ code: 'custom', message, input: entry, path: [key] });
  }
  return { ...entry, bytes: entry.bytes ?? 0 };
}

export const congestionControl = word(['cubic', 'reno'], 'congestion control').optional();

export const trafficShape = {
  packets: z
    .array(
      map({
        at: time,
        ...work,
        count: whole(0).optional().describe('How many packets; default 1'),
        every: time.optional().describe('The gap between them; default 0'),
        deadline: span.optional().describe('How long after its arrival the packet is due'),
        declared: sizeOrTime()
          .optional()
          .describe('The size or time that a server is told, if it is not the actual one'),
      }).transform(withWork),
    )
    .optional()
    .describe('Packets at given times'),
  periodic: map({
    period: span,
    phase: time.optional(),
    deadline: span.optional().describe('Default: the period'),
    ...generator,
    ...work,
  })
    .transform(withWork)
    .optional()
    .describe('One packet each period, with a deadline'),
  constant: map({ rate, ...generator })
    .optional()
    .describe('Evenly spaced packets at a rate'),
  poisson: map({ rate, ...generator })
    .optional()
    .describe('Random arrivals at a mean rate'),
  onOff: map({
    rate: rate.describe('The rate while on'),
    on: span.describe('The mean length of an on period'),
    off: span.describe('The mean length of an off period'),
    distribution: word(['exponential', 'pareto', 'fixed'], 'distribution').optional(),
    shape: number((value) => value > 1, 'a number above 1')
      .optional()
      .describe('Of the Pareto distribution; default 1.5'),
    ...generator,
  })
    .optional()
    .describe('Bursts at a constant rate, with silences between'),
  backlogged: map(generator).optional().describe('A flow that always has a packet waiting'),
  tcp: map({
    size: bytes(1, 2 ** 50)
      .optional()
      .describe('The data to send; by default it sends until its stop'),
    rtt: span.optional().describe('The round trip without this link; default 20ms'),
    cc: congestionControl.describe('Default: cubic'),
    ecn: flag.optional().describe('Whether its packets are ECN-capable; default true'),
    ...generator,
    bytes: bytes(TCP_HEADER_BYTES + 1, 65_535)
      .default(1500)
      .describe('A full packet, with 52 bytes of headers'),
  })
    .optional()
    .describe('A sender that answers to delay, loss and ECN marks'),
};

/** In ns, bytes and bit/s. */
export type TrafficSpec = Fields<typeof trafficShape> & { readonly name: string };
export type Spec<Kind extends keyof typeof trafficShape> = NonNullable<TrafficSpec[Kind]>;
export type GeneratorSpec = Fields<typeof generator>;

/** The generators that go on until they are stopped. */
export const ENDLESS = ['periodic', 'constant', 'poisson', 'onOff', 'backlogged'] as const;

export function hasGenerator(flow: TrafficSpec): boolean {
  return (flow.packets ?? flow.tcp) !== undefined || ENDLESS.some((kind) => flow[kind] !== undefined);
}
