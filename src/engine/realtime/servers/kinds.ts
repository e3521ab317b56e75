import type { Server } from '../server.js';
import { Background } from './background.js';
import type { BandwidthSettings } from './bandwidth.js';
import { ConstantBandwidth } from './cbs.js';
import { ConstantUtilization } from './cus.js';
import { DeadlineSporadic } from './deadline-sporadic.js';
import { Deferrable } from './deferrable.js';
import type { PeriodicTask } from './outlook.js';
import { Polling } from './polling.js';
import { PriorityExchange } from './priority-exchange.js';
import { SlackStealing } from './slack-stealing.js';
import { Sporadic } from './sporadic.js';
import { Spsl } from './spsl.js';
import { TotalBandwidth } from './tbs.js';

export type Policy = 'rm' | 'edf';

/** Everything that any kind of server is told. */
export interface Settings extends BandwidthSettings {
  readonly hard: boolean;
  readonly tasks: readonly PeriodicTask[];
}

export interface ServerKind {
  readonly Type: new (settings: Settings) => Server;
  readonly policies: readonly Policy[];
  /** What a scenario must give: a period and a budget, a share, or nothing. */
  readonly size: 'budget' | 'share' | 'none';
  /** The most that it can ask of the link, for `check`: as a periodic flow, with a double hit, as a fluid, or as slack. */
  readonly demand: 'none' | 'periodic' | 'deferred' | 'fluid' | 'slack';
  /** Whether its rules hold only when no other server has a budget. */
  readonly alone?: boolean;
}

const BOTH: Policy[] = ['rm', 'edf'];

const KINDS = {
  background: { Type: Background, policies: BOTH, size: 'none', demand: 'none' },
  polling: { Type: Polling, policies: BOTH, size: 'budget', demand: 'periodic' },
  deferrable: { Type: Deferrable, policies: BOTH, size: 'budget', demand: 'deferred' },
  sporadic: { Type: Sporadic, policies: ['rm'], size: 'budget', demand: 'periodic' },
  spsl: { Type: Spsl, policies: ['rm'], size: 'budget', demand: 'periodic' },
  tbs: { Type: TotalBandwidth, policies: ['edf'], size: 'share', demand: 'fluid' },
  cus: { Type: ConstantUtilization, policies: ['edf'], size: 'share', demand: 'fluid' },
  cbs: { Type: ConstantBandwidth, policies: ['edf'], size: 'budget', demand: 'fluid' },
  'slack-stealing': { Type: SlackStealing, policies: BOTH, size: 'none', demand: 'slack', alone: true },
  'priority-exchange': { Type: PriorityExchange, policies: ['rm'], size: 'budget', demand: 'periodic', alone: true },
  'deadline-sporadic': { Type: DeadlineSporadic, policies: ['edf'], size: 'budget', demand: 'periodic' },
} satisfies Record<string, ServerKind>;

export type ServerName = keyof typeof KINDS;
export const SERVER_KINDS: Record<ServerName, ServerKind> = KINDS;
export const SERVER_NAMES = Object.keys(KINDS) as ServerName[];
