import { readFileSync, writeFileSync } from 'node:fs';

/** esbuild turns each top-level const into a var, which V8 will not fold into the hot loops. This turns them back. */
export const keepConstants = {
  name: 'keep-constants',
  setup({ onEnd }) {
    onEnd(({ metafile }) => {
      for (const file of Object.keys(metafile?.outputs ?? {})) {
        writeFileSync(file, readFileSync(file, 'utf8').replace(/^var (?=[A-Z][A-Z\d_]+ = )/gm, 'const '));
      }
    });
  },
};
