// The one schema of scenarios. docs/scenario.schema.json is generated from it.

import * as z from 'zod';
import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import type { Fields } from '../common/stored.js';
import { suggest } from '../common/suggest.js';
import { parseRate } from '../common/units.js';
import {
  buffer,
  bytes,
  flag,
  formatVersion,
  map,
  number,
  oneOrMore,
  positive,
  probability,
  rate,
  readBy,
  readSize,
  span,
  text,
  time,
  whole,
  word,
} from '../common/values.js';
import { CELLS, PRESETS, type Preset } from '../engine/link/framing.js';
import { DIRECTIONS } from '../engine/link/settings.js';
import { congestionControl, trafficShape } from '../engine/traffic/schema.js';
import { FLOW_BY, GROUP_BY } from '../input/flows/flow-by.js';
import { checkLocal } from '../input/flows/sides.js';
import { aqmShape, expectationSchema } from './catalog-schema.js';
import { programsSchema, reverseSchema } from './lab-schema.js';
import { matchSchema } from './match-schema.js';
import { serverChoiceSchema, serverSchema } from './server-schema.js';

const flowKeys = z
  .union([
    z
      .array(word(FLOW_BY, 'flow key'))
      .min(1, 'this list is empty; add a key')
      .max(LIMITS.splitKeys, `give at most ${LIMITS.splitKeys} keys`),
    word(FLOW_BY, 'flow key').transform((key) => [key]),
  ])
  .optional();
const depth = bytes(1, 2 ** 32).optional();

const flowShape = {
  name: text,
  copies: whole(1, LIMITS.flows).optional().describe('Makes this many such flows, named NAME-1, NAME-2 and so on'),
  weight: positive.optional().describe('Its part of what rates and shares leave; default 1'),
  share: positive.optional().describe('Its reservation, as a part of the link rate'),
  rate: rate.optional().describe('Its reservation'),
  ceil: rate.optional().describe('The most that it may send, even on an idle link'),
  burst: depth.describe('The bytes that it may send at once above its ceil, and under htb above its rate'),
  cburst: depth.describe('The burst above its ceil, if that differs'),
  quantum: depth.describe('Under htb, its bytes in each round; default a tenth of a second at its rate'),
  direct: flag.optional().describe('Under htb, it goes before all classes and is not shaped'),
  priority: whole(-1e9, 1e9).optional().describe('Under priority and htb, lower goes first'),
  scheduler: text.optional().describe("What serves its children, in place of the run's scheduler"),
  parameters: z
    .record(z.string(), z.unknown(), 'this must be a map of values')
    .optional()
    .describe('Of that scheduler'),
  flowBy: flowKeys.describe('Splits its packets into equal flows by a key; with several, by each in turn'),
  buffer: buffer.optional().describe("The limit of each queue in it, in place of the link's"),
  delay: time.optional().describe("Propagation delay on top of the link's"),
  loss: probability.optional().describe("Loss on top of the link's"),
  deadline: span.optional().describe('How long after its arrival each packet is due'),
  match: matchSchema.optional().describe('Which captured or live packets are its own; the first match wins'),
  default: flag.optional().describe('It takes the packets that match no rule'),
  direction: word(DIRECTIONS, 'direction').optional().describe('Of two links, the only one that it is on'),
  server: serverSchema.optional().describe('Under rm or edf, the server of this flow'),
  programs: programsSchema,
  ...trafficShape,
};

export type FlowData = Fields<typeof flowShape> & { flows?: FlowData[] };
type FlowInput = z.input<z.ZodObject<typeof flowShape>> & { flows?: FlowInput[] };

const flowSchema: z.ZodType<FlowData, FlowInput> = map({
  ...flowShape,
  flows: z
    .lazy(() => z.array(flowSchema).min(1, 'this list is empty; add a flow, or remove it'))
    .optional()
    .describe('Its children, which make it a class'),
}).meta({ id: 'flow' });

function readTop(value: string): number {
  if (/^(all|\d+)$/i.test(value)) return value.toLowerCase() === 'all' ? Infinity : Number(value);
  throw new InputError(`"${value}" will not do; write a number of flows, or all`);
}

function readOverhead(value: string): number | Preset {
  const [, minus, size] = /^\s*(?:([-−])|\+)?([\d.,].*)$/.exec(value) ?? [];
  if (size) return minus ? 0 - readSize(size, 0, 65535) : readSize(size, 0, 65535);
  const names = Object.keys(PRESETS) as Preset[];
  const preset = names.find((name) => name === value.trim().toLowerCase());
  if (!preset) throw new InputError(`"${value}" is no number of bytes, and no preset; ${suggest(value, names)}`);
  return preset;
}

const ZERO_RATE = /^\s*0+([.,]0*)?\s*[\p{L}/]*\s*$/u;

const linkSchema = map({
  rate: rate.optional().describe('Default, for a capture: a rate that congests it'),
  load: positive.optional().describe('Instead of a rate: the mean offered rate divided by the link rate'),
  steps: z
    .array(
      map({
        at: time,
        rate: readBy((value) => (ZERO_RATE.test(value) ? 0 : parseRate(value)), 'it like 10mbit, or 0'),
      }),
    )
    .min(1, 'this list is empty; add a step, or remove it')
    .optional()
    .describe('Changes of the rate, in order of time'),
  trace: text
    .optional()
    .describe('A file of rates, which repeats: Mahimahi, or seconds and Mbit/s; relative to this file'),
  preemptive: flag.optional().describe('Lets rm and edf interrupt a packet at any bit'),
  overhead: readBy(readOverhead, 'it like 24, -14 or docsis')
    .optional()
    .describe('Bytes that each packet takes on the link beyond its own, or a preset such as ethernet or docsis'),
  mpu: bytes(0, 65535).optional().describe('The least that a packet takes on the link, overhead included'),
  cells: word(CELLS, 'kind of cell').optional().describe('Rounds each packet up as ATM or PTM does'),
  buffer: buffer.optional().describe("The limit of each flow's queue, such as 100p or 64kB"),
  sharedBuffer: buffer.optional().describe('The limit of all queues together; the longest loses its oldest packet'),
  ...aqmShape,
  ecn: flag.optional().describe('Marks ECN-capable packets in place of dropping them; by default only fq_codel does'),
  delay: time.optional().describe('Propagation delay'),
  jitter: time.optional().describe('The most by which the delay varies either way. A flow keeps its order'),
  loss: probability.optional().describe('The probability that a sent packet is lost'),
  lossBurst: number((value) => value >= 1, 'a number of 1 or more')
    .optional()
    .describe('The mean number of packets that are lost in a row'),
});

export const scenarioSchema = map({
  $schema: z.string().optional(),
  version: formatVersion,
  title: text.optional(),
  description: text.optional().describe('Plain text for reports; an empty line parts paragraphs'),
  link: linkSchema.default({}),
  up: linkSchema
    .optional()
    .describe('With down, two links: this one from the local side. What it leaves out comes from link'),
  down: linkSchema.optional().describe('The link to the local side'),
  local: oneOrMore(readBy(checkLocal, 'it like 192.168.1.0/24'))
    .optional()
    .describe('The addresses on the near side of the two links; by default worked out from the capture'),
  reverse: reverseSchema,
  duration: span.optional().describe('Packets arrive before this time; the queues then drain'),
  seed: whole(0).default(1),
  schedulers: oneOrMore(text)
    .optional()
    .describe('Default: tbs, cus and wfq; on two links with no flows, droptail, fq_codel and wfq'),
  servers: oneOrMore(serverChoiceSchema)
    .optional()
    .describe('Kinds of server to compare, each in place of those of the flows'),
  parameters: z
    .record(z.string(), z.unknown(), 'this must be a map from schedulers to their parameters')
    .optional()
    .describe('For fq_codel or a plug-in, by its name, values for its parameters'),
  quantum: bytes().optional().describe('Under drr, the quantum of the lightest flow; default 1514'),
  window: span.optional().describe("The window for Jain's index"),
  overbook: flag.optional().describe('Allows reservations above the link rate, which voids the guarantees'),
  reserve: word(['equal', 'measured'], 'way to reserve')
    .optional()
    .describe('For flows with no reservation of their own'),
  capture: oneOrMore(text)
    .optional()
    .describe('Captures, which are merged by time, or a packet CSV; relative to this file'),
  react: flag.optional().describe("Lets the capture's TCP answer to delay, loss and ECN marks"),
  rtt: span.optional().describe('The round trip of reacting TCP without this link; default as captured, or 20ms'),
  cc: congestionControl.describe('The congestion control of reacting TCP; default cubic'),
  interface: text.optional().describe('The name or index of the one interface to take, or all for every record'),
  inner: flag.optional().describe('Classifies by the innermost IP header of a tunnel'),
  groupBy: word(GROUP_BY, 'way to group')
    .optional()
    .describe('What the rows of the results are. It changes no schedule'),
  flowBy: flowKeys.describe('How packets that match no rule are split into flows'),
  top: readBy(readTop, 'it like 7 or all')
    .optional()
    .describe('How many of those flows stand alone, or all; default 7'),
  mtu: bytes(68, 65535).optional().describe('Splits offloaded super-packets into IP packets of this size'),
  reorderWindow: time.optional().describe('How far out of order a captured packet is still put right'),
  flows: z.array(flowSchema).default([]),
  expect: z.array(expectationSchema).default([]).describe('Bounds on the measures; the command exits 1 if one fails'),
}).meta({ title: 'fairlink scenario' });

/** A scenario as it is written, with units in strings. */
export type ScenarioInput = z.input<typeof scenarioSchema>;
export type ScenarioData = z.output<typeof scenarioSchema>;
