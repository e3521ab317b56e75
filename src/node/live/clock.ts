import { writeFileSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';

/** Monotonic time in whole ns. A double holds that exactly for 104 days, and to 4 ns for a year. */
export type Clock = () => number;

export const monotonic: Clock = () => Math.round(performance.now() * 1e6);

/** The nice value of a process that shapes. A program that it wakes then takes another core, and not this one. */
const PRIORITY = -15;

/** Runs `action` with whatever help the system gives a process that must wake on time. */
export async function punctually(action: () => Promise<void>): Promise<void> {
  const usual = getPriority();
  // Unless asked otherwise, Linux lets a sleep run 50 us over to save wake-ups.
  ifAllowed(() => writeFileSync('/proc/self/timerslack_ns', '1', { flag: 'r+' }));
  ifAllowed(() => setPriority(Math.min(usual, PRIORITY)));
  await action().finally(() => ifAllowed(() => setPriority(usual)));
}

/**
 * Where Linux groups processes by session, a nice value counts only within one: see "autogroup" in sched(7).
 * Call this only in a session of fairlink's own, and never in the user's.
 */
export function favourSession(): void {
  ifAllowed(() => writeFileSync('/proc/self/autogroup', `${PRIORITY}`, { flag: 'r+' }));
}

function ifAllowed(request: () => void): void {
  try {
    request();
  } catch {
    // The run is a little less punctual, and its result shows by how much.
  }
}
