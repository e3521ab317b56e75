// Node's module hook: lets a plug-in import this very fairlink wherever it lies, and be an ES module whatever its folder says.
import type { ResolveHook } from 'node:module';

const ENTRY_POINTS = new Map([
  ['fairlink', './index.js'],
  ['fairlink/core', './core.js'],
]);

export const resolve: ResolveHook = async (specifier, context, next) => {
  const mark = /\?plugin=\w+$/.exec(specifier.startsWith('file:') ? specifier : (context.parentURL ?? ''))?.[0];
  const own = ENTRY_POINTS.get(specifier);
  if (mark && own) return { url: new URL(own, import.meta.url).href, shortCircuit: true };
  const resolved = await next(specifier, context);
  if (!mark || !/^(\.|file:)/.test(specifier)) return resolved;
  const [url] = resolved.url.split('?');
  return { ...resolved, url: url + mark, format: url.endsWith('.js') ? 'module' : resolved.format };
};
