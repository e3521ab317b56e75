// How the transfers of reacting TCP went. Only its senders know, so they keep these books, and no meter does.

import { amount, type Fields, roundNs } from '../../common/stored.js';
import type { Ledger } from '../tcp/sender.js';
import type { Segment } from '../tcp/transfer.js';
import { measure } from './measure.js';

const fields = {
  /** From the first packet until the last data has first reached the far end. Null if some never did. */
  completionNs: amount.nullable().optional(),
  /** The data that got through, each byte once, over that time. */
  goodputBps: amount.optional(),
  retransmitted: amount.optional(),
};

type Transfers = Fields<typeof fields>;

interface Account {
  first: number;
  last: number;
  payload: number;
  retransmitted: number;
  isUnfinished: boolean;
}

export class TransferBooks implements Ledger {
  /** For each link, by flow. */
  private readonly accounts: (Account | undefined)[][] = [[], []];

  sent(segment: Segment, time: number, isAgain: boolean): void {
    this.accountOf(segment, time).retransmitted += +isAgain;
  }

  delivered(segment: Segment, time: number): void {
    const account = this.accountOf(segment, time);
    if (segment.payload > 0 || account.payload === 0) account.last = Math.max(account.last, time);
    account.payload += segment.payload;
  }

  unfinished(segment: Segment): void {
    this.accountOf(segment, segment.time).isUnfinished = true;
  }

  /** Of one flow of a link; or of all, unless they only opened and closed connections. */
  read(way: number, flow?: number): Transfers {
    const accounts = this.accounts[way];
    const all = (flow === undefined ? accounts : [accounts[flow]]).filter((each) => each !== undefined);
    if (all.length === 0) return {};
    const sum = (field: 'payload' | 'retransmitted'): number => all.reduce((total, each) => total + each[field], 0);
    if (flow === undefined && sum('payload') === 0 && !all.some(({ isUnfinished }) => isUnfinished)) return {};
    const first = all.reduce((least, each) => Math.min(least, each.first), Infinity);
    const ns = all.reduce((most, { last }) => Math.max(most, last), first) - first;
    return {
      completionNs: all.some(({ isUnfinished }) => isUnfinished) ? null : roundNs(ns),
      goodputBps: ns > 0 ? Math.round((sum('payload') * 8e9) / ns) : 0,
      retransmitted: sum('retransmitted'),
    };
  }

  private accountOf({ way, flow }: Segment, time: number): Account {
    this.accounts[way][flow] ??= { first: time, last: time, payload: 0, retransmitted: 0, isUnfinished: false };
    return this.accounts[way][flow];
  }
}

function both(
  read: (subject: Transfers) => number | null | undefined,
): Record<'ofRun' | 'ofFlow', (subject: Transfers) => number | null> {
  const orNull = (subject: Transfers): number | null => read(subject) ?? null;
  return { ofRun: orNull, ofFlow: orNull };
}

const worthShowing = (value: number | null): boolean => value !== null;

export const transfers = measure({
  name: 'transfers',
  fields,
  flowFields: fields,
  readings: {
    goodput: {
      ...both(({ goodputBps }) => goodputBps),
      unit: 'bit/s',
      meaning: "TCP's data, each byte once, over the time of its transfer.",
      column: { heading: 'goodput', of: ['flows'], worthShowing },
      sweep: { key: 'goodputBps', id: 'goodput', label: 'Goodput' },
    },
    completion: {
      ...both(({ completionNs }) => completionNs),
      unit: 'ns',
      meaning: 'From the first packet of reacting TCP until its last data has arrived.',
      column: { heading: 'done in', of: ['flows'], worthShowing },
      sweep: { key: 'completionNs', id: 'completion', label: 'Completion time' },
    },
    retransmitted: {
      ...both(({ retransmitted }) => retransmitted),
      unit: 'count',
      meaning: 'Packets that reacting TCP sent again.',
      withoutDelivery: true,
      column: { heading: 'resent', of: ['flows'], worthShowing: Boolean },
    },
  },
});
