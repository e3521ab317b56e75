import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { FAIRLINK, fairlink, ROOT, scratch } from '../support/cli.js';

const pages = globSync(['README.md', 'docs/*.md', 'pcaps/*.md'], { cwd: ROOT }).map((page) => {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const examples = [...text.matchAll(/^```(sh|js|yaml)\n([\s\S]*?)^```/gm)].map(([, language, code]) => ({
    language,
    code,
  }));
  return { page, text, examples };
});

// A block that starts with "# NAME.yaml" or "// NAME.js" is saved under that name for the blocks after it.
test.for(pages.filter(({ examples }) => examples.some(({ language }) => language !== 'yaml')))(
  'the examples of $page run',
  ({ examples }) => {
    const path = scratch();
    for (const folder of ['scenarios', 'pcaps', 'plugins'])
      cpSync(join(ROOT, folder), path(folder), { recursive: true });
    mkdirSync(path('node_modules/.bin'), { recursive: true });
    symlinkSync(ROOT, path('node_modules/fairlink'));
    writeFileSync(path('node_modules/.bin/fairlink'), `#!/bin/sh\nexec '${FAIRLINK.join("' '")}' "$@"\n`, {
      mode: 0o755,
    });
    const options = {
      cwd: path(),
      encoding: 'utf8',
      env: { ...process.env, PATH: `${path('node_modules/.bin')}:${process.env.PATH}` },
    };
    for (const { language, code } of examples) {
      const [, name] = /^(?:#|\/\/) (\S+\.(?:yaml|js))\n/.exec(code) ?? [];
      if (language === 'yaml' || name) {
        writeFileSync(path(name ?? 'fragment.yaml'), code);
        continue;
      }
      const [program, ...args] =
        language === 'sh' ? ['bash', '-ec', code] : [process.execPath, '--input-type=module', '-e', code];
      const { status, stderr } = spawnSync(program, args, options);
      expect(status, `${code}\n${stderr}`).toBe(0);
    }
  },
);

test.for(pages)('the links of $page lead somewhere', ({ page, text }) => {
  const targets = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => target);
  expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
});

test.for(globSync(['scenarios/**/*.yaml', '!scenarios/{lab,sweeps}'], { cwd: ROOT }))(
  '%s runs, and meets its expectations',
  (file) => {
    const isOpenLoop = file.endsWith('capture-classes.yaml');
    const stderr = isOpenLoop ? expect.stringMatching(/^warning: .*add --react\n$/) : '';
    expect(fairlink(['run', file])).toMatchObject({ status: 0, stderr });
  },
);

// A Markdown formatter escapes one marker, and spaces another out into quotations.
test.for(pages)('$page holds no leftover of a merge', ({ text }) => {
  expect(text).not.toMatch(/^\s*\\?(<{7}|={7}$|(> ?){7})/m);
});
