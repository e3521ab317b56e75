// A plug-in's mistakes are the user's to mend, so each is told with the file, the line and the cure.

import * as z from 'zod';
import { InputError } from '../../common/errors.js';
import { fileName } from '../../common/format.js';
import { flag, map } from '../../common/values.js';
import {
  type Discipline,
  EMPTY,
  GUARANTEES,
  NOT_YET,
  type Scheduler,
  type SchedulerContext,
} from '../../engine/schedulers/scheduler.js';
import { documentOf } from '../../scenario/document.js';
import { validate } from '../../scenario/validate.js';

const parameterSchema = map({
  unit: z.enum(['ns', 'bit/s', 'bytes'], 'write ns, bit/s or bytes, or no unit for a plain number').optional(),
  default: z.number('give a number, in ns, bit/s or bytes'),
  positive: flag.optional(),
  description: z.string().optional(),
});

const disciplineSchema = z.looseObject(
  {
    name: z.string('give the discipline a name').regex(/^[^\s,/=]+$/, 'write a name without spaces, commas, / or ='),
    create: z.custom((value) => typeof value === 'function', 'give a function such as (context) => new Mine(context)'),
    guarantee: z.enum(GUARANTEES, `choose from ${GUARANTEES.join(', ')}`).optional(),
    parameters: z.record(z.string(), parameterSchema).optional(),
  },
  'export default { name, create }, or a list of them',
);

export function pluginFault(path: string, error: unknown, what: string): InputError {
  if (error instanceof InputError) return error;
  const { message = String(error), stack = '' } = error instanceof Error ? error : {};
  const [, file, line] = /([^/]+)\?plugin=\w+:(\d+)/.exec(stack) ?? [];
  const place = file && decodeURIComponent(file) === fileName(path) ? `${path}:${line}` : path;
  const cure = error instanceof SyntaxError ? '"node --check" shows where' : 'mend the plug-in';
  return new InputError(`${place}: ${what}: ${message.split('\n')[0]}; ${cure}`);
}

/** The disciplines that a plug-in exports, checked. */
export function disciplinesOf(exported: unknown, path: string): Discipline[] {
  const list: Discipline[] = Array.isArray(exported) && exported.length > 0 ? exported : [exported];
  for (const data of list) validate(disciplineSchema, documentOf(data, `${path}: the default export`));
  return list.map((discipline) => {
    const { name, guarantee, absoluteRates, parameters } = discipline;
    const guarded = <T>(method: string, action: () => T): T => {
      try {
        return action();
      } catch (error) {
        throw pluginFault(path, error, `${name} failed in ${method}()`);
      }
    };
    const create = (context: SchedulerContext): Scheduler =>
      guarded('create', () => watched(discipline.create(context), context, guarded));
    return { name, guarantee, absoluteRates, parameters, create };
  });
}

/** Makes the methods of a scheduler check what they return. The link would take a wrong value for a schedule. */
function watched(
  scheduler: Scheduler,
  { packets }: SchedulerContext,
  guarded: <T>(method: string, action: () => T) => T,
): Scheduler {
  const methods = scheduler as unknown as Record<string, ((...parameters: number[]) => unknown) | undefined>;
  if (!methods?.enqueue || !methods.dequeue)
    throw new Error('it must return a scheduler, with enqueue() and dequeue()');
  const rules: Record<string, [isRight: (value: unknown) => boolean, wanted: string]> = {
    enqueue: [(value) => value !== undefined, 'true or false'],
    dequeue: [
      (value) =>
        value === EMPTY || value === NOT_YET || (Number.isInteger(value) && Number(value) >= 0 && packets.size > 0),
      'a queued packet, EMPTY or NOT_YET',
    ],
    rank: [Number.isFinite, 'a finite number'],
  };
  for (const method of ['enqueue', 'dequeue', 'rank', 'drop', 'rebase', 'finished']) {
    const original = methods[method];
    if (typeof original !== 'function') continue;
    methods[method] = (...parameters) =>
      guarded(method, () => {
        const value = original.apply(scheduler, parameters);
        if (rules[method]?.[0](value) === false)
          throw new Error(`it returned ${value}, and must return ${rules[method][1]}`);
        return value;
      });
  }
  return scheduler;
}
