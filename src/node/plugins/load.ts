// Loads the modules that --plugin names. Only the command line and the library get here; a scenario never does.

import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import module from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { EnvironmentError, InputError } from '../../common/errors.js';
import type { HashedFile } from '../../common/stored.js';
import { Catalog, type Plugin } from '../../engine/catalog.js';
import { onFile } from '../files/file-errors.js';
import { disciplinesOf, pluginFault } from './guard.js';

const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*['"](\.\.?\/[^'"]+)['"]/g;

let hooked = false;

/** A file, and those that it imports by relative paths, since a change in any of them can change a result. */
function hashSources(path: string, found = new Map<string, HashedFile>()): HashedFile[] {
  const bytes = onFile('read', path, () => readFileSync(path));
  found.set(join(path), { path, sha256: createHash('sha256').update(bytes).digest('hex') });
  for (const [, relative] of bytes.toString().matchAll(RELATIVE_IMPORT)) {
    const imported = join(dirname(path), relative);
    if (!found.has(imported) && existsSync(imported)) hashSources(imported, found);
  }
  return [...found.values()];
}

async function loadPlugin(path: string): Promise<Plugin> {
  const files = hashSources(path);
  if (!module.register) throw new EnvironmentError('plug-ins need Node 20.6 or later; upgrade it');
  if (!hooked) module.register('./resolve.worker.js', import.meta.url);
  hooked = true;
  // Node keeps a module for each URL, so a file that has changed needs another.
  const url = `${pathToFileURL(path)}?plugin=${files.map(({ sha256 }) => sha256?.slice(0, 16)).join('')}`;
  const loaded = await import(url).catch((error) =>
    Promise.reject(pluginFault(path, error, 'this plug-in does not load')),
  );
  return { path, files, disciplines: disciplinesOf(loaded.default, path) };
}

export async function loadPlugins(paths: readonly string[] = []): Promise<Plugin[]> {
  const plugins: Plugin[] = [];
  const owners = new Map<string, string>();
  for (const path of new Set(paths)) {
    plugins.push(await loadPlugin(path));
    for (const { name } of plugins[plugins.length - 1].disciplines) {
      const owner = owners.get(name.toLowerCase());
      if (owner) throw new InputError(`${path}: ${owner} has a discipline named "${name}" already; rename one`);
      owners.set(name.toLowerCase(), path);
    }
  }
  return plugins;
}

export async function catalogWith(paths?: readonly string[]): Promise<Catalog> {
  return new Catalog([], await loadPlugins(paths));
}
