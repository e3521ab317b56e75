// Two ways to sleep until a deadline or a packet, whichever comes first. Node's own timers are too coarse for it.
import { setImmediate } from 'node:timers/promises';
import { monotonic } from './clock.js';
import type { Tun } from './ends/tun.js';

export interface Paced {
  /** Does whatever is due. Returns false when the job is over. */
  step(): boolean;
  /** When there is next something to do, on the monotonic clock. */
  readonly nextDueAt: number;
  /** To be called when a packet comes in between two steps. */
  onPacket: () => void;
}

/** The longest sleep. Signals, timers and messages wait no longer for the event loop, and a longer gap is a stall. */
export const TURN_EVERY_NS = 50e6;
/** A timer can fire a millisecond or so either side of its time, so it is set to fire this much before. */
const TIMER_MARGIN_NS = 1.5e6;
/** Sockets are not read during a nap, so this bounds the error in an arrival's time. */
const NAP_NS = 250e3;

/** For ends that deliver through the event loop: a timer for most of the wait, and short naps for the rest. */
export async function paceByTimers(job: Paced): Promise<void> {
  const cell = new Int32Array(new SharedArrayBuffer(4));
  let busy = false;
  let wake: (() => void) | undefined;
  job.onPacket = () => {
    busy = true;
    wake?.();
  };
  while (job.step()) {
    busy = false;
    await setImmediate();
    if (busy) continue;
    const waitNs = job.nextDueAt - monotonic();
    if (waitNs >= TIMER_MARGIN_NS + 1e6) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        wake = resolve;
        timer = setTimeout(resolve, Math.floor(Math.min(waitNs - TIMER_MARGIN_NS, TURN_EVERY_NS) / 1e6));
      });
      clearTimeout(timer);
    } else if (waitNs > 0) {
      Atomics.wait(cell, 0, 0, Math.min(waitNs, NAP_NS) / 1e6);
    }
  }
}

/** For TUN devices: ppoll watches them and the deadline at once, to the nanosecond. */
export async function paceByPoll(job: Paced, devices: readonly Tun[]): Promise<void> {
  const wait = devices[0].linux.poller(devices);
  let turnAt = 0;
  while (job.step()) {
    const now = monotonic();
    if (now >= turnAt) {
      turnAt = now + TURN_EVERY_NS;
      await setImmediate();
    } else {
      const waitNs = Math.min(job.nextDueAt, turnAt) - now;
      if (waitNs > 0) wait(waitNs);
    }
  }
}
