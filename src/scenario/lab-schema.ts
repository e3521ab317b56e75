// The keys that only `live` and `lab` act on.
import * as z from 'zod';
import { InputError } from '../common/errors.js';
import { buffer, map, rate, readBy, time, word } from '../common/values.js';

const SIDES = ['client', 'server'] as const;

const argument = readBy((value) => {
  if (value.includes('\0')) throw new InputError('an argument cannot hold a zero byte; remove it');
  return value;
}, 'it like "some text"');

const programSchema = map({
  command: z
    .array(argument, 'write the program and its arguments as a list, like [ping, -c, 5, 10.0.0.2]')
    .min(1, 'this list is empty; name a program')
    .describe('The program and its arguments; no shell reads them'),
  side: word(SIDES, 'side')
    .default('client')
    .describe('The client is 10.0.0.1 and fd00::1, the server 10.0.0.2 and fd00::2'),
  start: time.optional().describe('When it starts; by default a client at 0, and a server before that'),
});

export const programsSchema = z
  .array(programSchema)
  .optional()
  .describe('What lab runs for this flow. No other command runs them');

export const reverseSchema = map({
  rate: rate.optional(),
  delay: time.optional(),
  buffer: buffer.optional(),
})
  .optional()
  .describe('In live and lab, a first-in first-out link for the way back, which is otherwise not shaped');

export type Side = (typeof SIDES)[number];
export type ProgramSpec = z.output<typeof programSchema>;
