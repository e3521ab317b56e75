import { InputError } from '../common/errors.js';
import { suggest } from '../common/suggest.js';
import { type ReplayOptions, replay } from '../run/replay.js';
import type { Result } from '../run/result.js';
import { documentOf } from '../scenario/document.js';
import { parseScenario } from '../scenario/scenario.js';
import type { ScenarioInput } from '../scenario/schema.js';
import { openScenario } from './files/scenario-file.js';

const OPTIONS = ['packets', 'write', 'disciplines', 'source', 'onWarning', 'onProgress'];

/** What `fairlink run` does. `input` is a scenario, or the path of a scenario, a capture or a packet CSV. */
export async function run(input: string | ScenarioInput, options: ReplayOptions = {}): Promise<Result> {
  const unknown = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (unknown !== undefined) {
    const cure = `${suggest(unknown, OPTIONS)} (the link and flows belong in the scenario)`;
    throw new InputError(`run() has no option "${unknown}"; ${cure}`);
  }
  return replay(parseScenario(typeof input === 'string' ? openScenario(input) : documentOf(input)), options);
}
