import type * as z from 'zod';
import { InputError } from '../common/errors.js';
import { suggest } from '../common/suggest.js';
import { flag, map, positive, readBy, span, word } from '../common/values.js';
import { SERVER_NAMES, type ServerName } from '../engine/realtime/servers/kinds.js';
import { sizeOrTime } from '../engine/traffic/schema.js';

export const serverSchema = map({
  kind: word(SERVER_NAMES, 'server'),
  period: span.optional(),
  budget: sizeOrTime(2 ** 40)
    .optional()
    .describe('Bytes or time a period. For tbs and cus with no period: a fixed budget for packets of unknown size'),
  share: positive.optional().describe('For tbs and cus: their part of the link'),
  background: flag.optional().describe('Also serve the flow when the link would idle'),
  hard: flag.optional().describe('For cbs: wait for the deadline when the budget is spent'),
  reclaim: flag.optional().describe('For tbs and cus: give back the budget that a packet does not use'),
  admission: flag
    .optional()
    .describe('For tbs and cus: reject a packet whose deadline cannot be promised; default true'),
});

export type ServerData = z.output<typeof serverSchema>;

/** What may be added to a kind, and the kinds to which it means something. */
const MODIFIERS = new Map<string, readonly ServerName[]>([
  ['background', SERVER_NAMES],
  ['hard', ['cbs']],
  ['reclaim', ['tbs', 'cus']],
]);

/** A kind to put in the place of a scenario's servers, such as "deferrable" or "cbs+hard". */
export const serverChoiceSchema = readBy(
  (text): { label: string; changes: Partial<ServerData> & { kind: ServerName } } => {
    const label = text.trim().toLowerCase();
    const [name, ...modifiers] = label.split('+');
    const kind = SERVER_NAMES.find((each) => each === name);
    if (!kind) throw new InputError(`unknown server "${name}"; ${suggest(name, SERVER_NAMES)}`);
    for (const modifier of modifiers) {
      const kinds = MODIFIERS.get(modifier);
      if (!kinds) throw new InputError(`unknown addition "+${modifier}"; ${suggest(modifier, [...MODIFIERS.keys()])}`);
      if (!kinds.includes(kind)) throw new InputError(`"+${modifier}" is only for ${kinds.join(' and ')}; remove it`);
    }
    return { label, changes: { kind, ...Object.fromEntries(modifiers.map((modifier) => [modifier, true])) } };
  },
  'it like deferrable or cbs+hard',
);
