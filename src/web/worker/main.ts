// The playground's worker. It is sent a job only when it has answered the last.
import { fromBase64 } from '../base64.js';
import type { FromWorker, ToWorker } from '../messages.js';
import { scenarioShape } from './shape.js';
import { Workbench } from './workbench.js';

const workbench = new Workbench();
const send = (message: FromWorker): void => postMessage(message);
let isCancelled = false;
let hasSentShape = false;

// zstddec fetches its WebAssembly from a data: URL, and the page's policy allows no fetch at all.
globalThis.fetch = async (url) => new Response(fromBase64(String(url).split(',')[1]));

addEventListener('message', async ({ data }: MessageEvent<ToWorker>) => {
  isCancelled = data === 'cancel';
  if (data === 'cancel') return;
  const outcome = await workbench.run(data, (stage, fraction) => {
    if (isCancelled) throw new Error('cancelled');
    send({ progress: { stage, fraction } });
  });
  send({ outcome: isCancelled ? undefined : outcome });
  // The first results do not wait for this.
  if (!hasSentShape) send({ shape: scenarioShape() });
  hasSentShape = true;
});
