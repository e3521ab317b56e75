import { Edf } from './realtime/edf.js';
import { Rm } from './realtime/rm.js';
import { Cus } from './schedulers/cus.js';
import { CusBackground } from './schedulers/cus-background.js';
import { Droptail } from './schedulers/droptail.js';
import { Drr } from './schedulers/drr.js';
import { Fifo } from './schedulers/fifo.js';
import { FQ_CODEL_PARAMETERS, FqCodel } from './schedulers/fq-codel.js';
import { Htb } from './schedulers/htb.js';
import { Priority } from './schedulers/priority.js';
import type { Discipline } from './schedulers/scheduler.js';
import { Stfq } from './schedulers/stfq.js';
import { Tbs } from './schedulers/tbs.js';
import { Wf2qPlus } from './schedulers/wf2q-plus.js';
import { Wfq } from './schedulers/wfq.js';

export const DISCIPLINES: readonly Discipline[] = [
  { name: 'fifo', create: (context) => new Fifo(context) },
  { name: 'tbs', create: (context) => new Tbs(context), guarantee: 'deadline', absoluteRates: true },
  { name: 'cus', create: (context) => new Cus(context), guarantee: 'deadline', absoluteRates: true },
  {
    name: 'cus-background',
    create: (context) => new CusBackground(context),
    guarantee: 'never-idle',
    absoluteRates: true,
  },
  { name: 'wfq', create: (context) => new Wfq(context), guarantee: 'fluid' },
  { name: 'wf2q+', create: (context) => new Wf2qPlus(context), guarantee: 'rate' },
  { name: 'stfq', create: (context) => new Stfq(context), guarantee: 'packet-fair' },
  { name: 'drr', create: (context) => new Drr(context), guarantee: 'round-fair' },
  { name: 'priority', create: (context) => new Priority(context) },
  { name: 'droptail', create: (context) => new Droptail(context), scope: 'one-queue' },
  { name: 'fq_codel', create: (context) => new FqCodel(context), scope: 'own-queues', parameters: FQ_CODEL_PARAMETERS },
  { name: 'htb', create: (context) => new Htb(context), scope: 'whole-tree' },
  { name: 'rm', create: (context) => new Rm(context) },
  { name: 'edf', create: (context) => new Edf(context) },
];

const ALIASES = new Map([
  ['vc', 'tbs'],
  ['fq-codel', 'fq_codel'],
]);

/** Finds a discipline by its name or alias, in any letter case. */
export function findDiscipline(name: string, among = DISCIPLINES): Discipline | undefined {
  const wanted = name.trim().toLowerCase();
  const named = (text?: string): Discipline | undefined => among.find((each) => each.name.toLowerCase() === text);
  return named(wanted) ?? named(ALIASES.get(wanted));
}
