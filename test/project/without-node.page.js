// Runs in a browser: everything from a scenario's text and a capture's bytes to a report.
import { fromChunks } from '../../src/input/byte-source.js';
import { Scratch } from '../../src/input/platform.js';
import { page } from '../../src/report/html/page.js';
import { reportOf } from '../../src/report/report.js';
import { textSummary } from '../../src/report/text/summary.js';
import { replay } from '../../src/run/replay.js';
import { Study } from '../../src/run/study.js';
import { Traffic } from '../../src/run/traffic.js';
import { parseText } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';

globalThis.runInBrowser = async (text, base64) => {
  const study = new Study(parseScenario(parseText(text, 's.yaml')));
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const input = { path: 'capture', isFile: true, ...fromChunks([bytes].values()) };
  const traffic = await Traffic.open(study.scenario, [() => input], {
    platform: { scratch: () => new Scratch() },
    warn: study.warn,
  });
  const result = await replay(study, traffic);
  return { runs: JSON.stringify(result.runs), summary: textSummary(result), html: await page(reportOf([result]), '') };
};
