// The one schema of scenarios. docs/scenario.schema.json is generated from it.

import * as z from 'zod';
import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import {
  buffer,
  bytes,
  flag,
  formatVersion,
  map,
  oneOrMore,
  positive,
  probability,
  rate,
  readBy,
  span,
  text,
  time,
  whole,
  word,
} from '../common/values.js';
import { trafficShape } from '../engine/traffic/schema.js';
import { FLOW_BY } from '../input/flows/flow-by.js';
import { aqmShape, expectationSchema } from './catalog-schema.js';
import { programsSchema, reverseSchema } from './lab-schema.js';
import { matchSchema } from './match-schema.js';
import { serverChoiceSchema, serverSchema } from './server-schema.js';

const flowSchema = map({
  name: text,
  copies: whole(1, LIMITS.flows).optional().describe('Makes this many such flows, named NAME-1, NAME-2 and so on'),
  weight: positive.optional().describe('Its part of what rates and shares leave; default 1'),
  share: positive.optional().describe('Its reservation, as a part of the link rate'),
  rate: rate.optional().describe('Its reservation'),
  priority: whole(-1e9, 1e9).optional().describe('Under the priority scheduler, lower goes first'),
  deadline: span.optional().describe('How long after its arrival each packet is due'),
  match: matchSchema.optional().describe('Which captured or live packets are its own; the first match wins'),
  server: serverSchema.optional().describe('Under rm or edf, the server of this flow'),
  programs: programsSchema,
  ...trafficShape,
});

function readTop(value: string): number {
  if (/^(all|\d+)$/i.test(value)) return value.toLowerCase() === 'all' ? Infinity : Number(value);
  throw new InputError(`"${value}" will not do; write a number of flows, or all`);
}

const linkSchema = map({
  rate: rate.optional().describe('Default, for a capture: a rate that congests it'),
  load: positive.optional().describe('Instead of a rate: the mean offered rate divided by the link rate'),
  preemptive: flag.optional().describe('Lets rm and edf interrupt a packet at any bit'),
  overhead: bytes(0, 65535).optional().describe('Bytes that each packet takes on the link beyond its own'),
  buffer: buffer.optional().describe("The limit of each flow's queue, such as 100p or 64kB"),
  sharedBuffer: buffer.optional().describe('The limit of all queues together; the longest loses its oldest packet'),
  ...aqmShape,
  delay: time.optional().describe('Propagation delay'),
  loss: probability.optional().describe('The probability that a sent packet is lost'),
});

export const scenarioSchema = map({
  $schema: z.string().optional(),
  version: formatVersion,
  title: text.optional(),
  link: linkSchema.default({}),
  reverse: reverseSchema,
  duration: span.optional().describe('Packets arrive before this time; the queues then drain'),
  seed: whole(0).default(1),
  schedulers: oneOrMore(text).optional().describe('Default: tbs, cus and wfq'),
  servers: oneOrMore(serverChoiceSchema)
    .optional()
    .describe('Kinds of server to compare, each in place of those of the flows'),
  parameters: z
    .record(z.string(), z.unknown(), 'this must be a map from schedulers to their parameters')
    .optional()
    .describe('For each plug-in discipline, by its name, values for its parameters'),
  quantum: bytes().optional().describe('Under drr, the quantum of the lightest flow; default 1514'),
  window: span.optional().describe("The window for Jain's index"),
  overbook: flag.optional().describe('Allows reservations above the link rate, which voids the guarantees'),
  reserve: word(['equal', 'measured'], 'way to reserve')
    .optional()
    .describe('For flows with no reservation of their own'),
  capture: text.optional().describe('A capture or packet CSV, relative to this file'),
  flowBy: word(FLOW_BY, 'flow key').optional().describe('How packets that match no rule are split into flows'),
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
export type FlowData = z.output<typeof flowSchema>;
