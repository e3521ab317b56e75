// What scripts/playground.mjs packs into the page.
import { fileName } from '../../common/format.js';
import { fromBase64 } from '../base64.js';
import type { Source } from '../link.js';
import { byId } from './dom.js';

/** All but the examples are gzip in base64. */
interface Cargo {
  readonly examples: readonly Source[];
  readonly files: Record<string, string>;
  readonly worker: string;
  readonly reportScript: string;
}

export const cargo: Cargo = JSON.parse(byId('cargo').textContent);

export function unpacked(packed: string): Promise<Blob> {
  return new Response(new Blob([fromBase64(packed)]).stream().pipeThrough(new DecompressionStream('gzip'))).blob();
}

export async function shippedFiles(): Promise<Map<string, File>> {
  const files = Object.entries(cargo.files).map(
    async ([path, packed]) => [path, new File([await unpacked(packed)], fileName(path), { lastModified: 0 })] as const,
  );
  return new Map(await Promise.all(files));
}
