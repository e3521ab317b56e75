import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors.js';
import type { SweepResult } from '../../run/sweep-result.js';
import { onFile } from '../files/file-errors.js';
import { loadResult } from '../files/load-result.js';
import { resultOf, type Shard, type Sweep } from './sweep.js';

const MOST_NAMED = 50;

export function parseShard(text: string): Shard {
  const [, index, count] = (/^(\d{1,6})\/(\d{1,6})$/.exec(text) ?? []).map(Number);
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError(`--shard: "${text}" is not a shard; write I/N with I from 1 to N, such as 2/8`);
}

export function shardPath(outFolder: string, { index, count }: Shard): string {
  return join(outFolder, `shard-${index}-of-${count}.json`);
}

/** The whole result, from the shard files in the sweep's folder. */
export async function mergeShards(sweep: Sweep, outFolder: string): Promise<SweepResult> {
  const { fingerprint } = sweep;
  const names = onFile('read', outFolder, () => readdirSync(outFolder)).filter((name) =>
    /^shard-\d+-of-\d+\.json$/.test(name),
  );
  const loaded = await Promise.all(names.map((name) => loadResult(join(outFolder, name))));
  const all = loaded.filter((result) => result.mode === 'sweep');
  const current = all.filter(({ provenance }) => provenance.fingerprint === fingerprint);
  const stale = current.length < all.length ? ' (shards made before the sweep or an input changed do not count)' : '';

  // The folder may also hold shards of another split of the same sweep; take the most complete.
  const splits = [...new Set(current.map(({ shard }) => shard?.count ?? 1))].map((count) => {
    const shards = current.filter(({ shard }) => shard?.count === count);
    const present = new Set(shards.map(({ shard }) => shard?.index));
    const missing = Array.from({ length: count }, (_, index) => index + 1).filter((index) => !present.has(index));
    return { shards, missing: missing.map((index) => `${index}/${count}`) };
  });
  const [split] = splits.sort((a, b) => a.missing.length - b.missing.length);
  if (!split)
    throw new InputError(`${outFolder}: there is no shard to merge${stale}; run the sweep with --shard I/N first`);
  if (split.missing.length > 0) {
    const more = split.missing.length > MOST_NAMED ? ` and ${split.missing.length - MOST_NAMED} more` : '';
    const named = `${split.missing.slice(0, MOST_NAMED).join(', ')}${more}`;
    throw new InputError(`${outFolder}: missing shard ${named}${stale}; run each with --shard, or copy its file here`);
  }
  const cells = split.shards.flatMap((shard) => shard.cells).sort((a, b) => a.index - b.index);
  if (cells.length !== sweep.cells.length || cells.some(({ index }, place) => index !== place)) {
    throw new InputError(`${outFolder}: the shard files do not hold each cell once; run the shards again`);
  }
  return resultOf(sweep, cells);
}
