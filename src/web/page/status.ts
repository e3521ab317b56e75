import { printable } from '../../common/format.js';
import type { Progress } from '../messages.js';
import { byId } from './dom.js';

/** A run shorter than this shows no progress. */
const QUIET_MS = 300;

/** What the page is doing, and what went wrong. */
export class Status {
  private timer: number | undefined;

  busy(isBusy: boolean): void {
    byId('output').ariaBusy = String(isBusy);
    if (isBusy) {
      this.timer ??= window.setTimeout(() => {
        byId('running').hidden = false;
      }, QUIET_MS);
      return;
    }
    clearTimeout(this.timer);
    this.timer = undefined;
    byId('running').hidden = true;
    this.progress({ stage: '', fraction: undefined });
  }

  progress({ stage, fraction }: Progress): void {
    byId('stage').textContent = stage === 'reading' ? 'Reading' : `Running ${stage}`;
    const bar = byId<HTMLProgressElement>('progress');
    if (fraction === undefined || Number.isNaN(fraction)) bar.removeAttribute('value');
    else bar.value = fraction;
  }

  /** With no message, clears the last. */
  error(message = ''): void {
    const text = printable(message);
    if (byId('error').textContent !== text) byId('error').textContent = text;
  }

  /** Says that the results in view are not those of the text. */
  stale(isStale: boolean): void {
    byId('output').classList.toggle('stale', isStale);
    byId<HTMLButtonElement>('save-report').disabled = isStale;
  }

  stopped(isStopped: boolean): void {
    byId('stopped').hidden = !isStopped;
  }
}
