import { join, relative } from 'node:path';

/**
 * esbuild makes a chunk for each set of lazy imports that share some code, and Node takes most of a millisecond to load
 * each. If every lazy import also imports `module`, which is loaded by then anyway, all that it needs stays in one chunk.
 */
export const oneChunk = (module) => ({
  name: 'one-chunk',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) =>
      kind === 'dynamic-import' ? { path: relative('.', join(resolveDir, path)), namespace: 'lazy' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => ({
      contents: `import '${module}'; export * from ${JSON.stringify(`./${path}`)};`,
      resolveDir: '.',
    }));
  },
});
