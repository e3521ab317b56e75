// What `lab` and the process inside its namespaces tell each other.

import type { Status } from '../../../report/text/status.js';
import type { RunResult } from '../../../run/result.js';
import type { ProgramSpec } from '../../../scenario/lab-schema.js';
import type { RunPaths } from '../../files/run-files.js';
import type { LivePlan } from '../plan.js';

export interface LabJob {
  readonly plan: LivePlan;
  readonly programs: readonly (ProgramSpec & { readonly flow: string })[];
  /** Of the two devices. */
  readonly mtu: number | undefined;
  readonly paths: readonly RunPaths[];
}

export type Order = { readonly kind: 'start'; readonly job: LabJob } | { readonly kind: 'stop' };

export type News =
  | { readonly kind: 'ready' | 'warning'; readonly text: string }
  | { readonly kind: 'status'; readonly status: Status[] }
  | { readonly kind: 'runs'; readonly runs: RunResult[] }
  | { readonly kind: 'error'; readonly text: string; readonly badInput: boolean };
