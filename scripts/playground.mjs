// Makes dist/playground.html: one page that holds its scripts, its style, the gallery and the files that the gallery names.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { globSync } from 'tinyglobby';
import { parse } from 'yaml';

const FIRST = 'scenarios/late-joiner.yaml';

const packed = (content) => gzipSync(content).toString('base64');

function examples() {
  const depth = (path) => (path === FIRST ? 0 : path.split('/').length);
  return globSync(['scenarios/**/*.yaml', '!scenarios/{lab,sweeps}'])
    .sort()
    .sort((a, b) => depth(a) - depth(b))
    .map((path) => ({ path, text: readFileSync(path, 'utf8').replace(/^# yaml-language-server:.*\n(#\n)?/, '') }));
}

/** Every value that is the path of a file, as those of `capture` and `trace` are. */
function filesNamedBy({ path, text }) {
  const strings = (data) => (typeof data === 'object' ? Object.values(data ?? {}).flatMap(strings) : [String(data)]);
  const paths = strings(parse(text)).map((value) => posix.join(posix.dirname(path), value));
  return paths.filter((each) => existsSync(each) && statSync(each).isFile());
}

export function bundlePlayground() {
  return build({
    entryPoints: { page: 'src/web/page/main.ts', worker: 'src/web/worker/main.ts', style: 'src/web/page/style.css' },
    bundle: true,
    minify: true,
    target: 'es2022',
    legalComments: 'none',
    outdir: 'dist',
    write: false,
    metafile: true,
    logLevel: 'warning',
  });
}

export function writePlayground({ outputFiles }, licences) {
  const built = (name) => outputFiles.find(({ path }) => path.endsWith(name)).text;
  const gallery = examples();
  const cargo = {
    examples: gallery,
    files: Object.fromEntries(
      [...new Set(gallery.flatMap(filesNamedBy))].map((path) => [path, packed(readFileSync(path))]),
    ),
    worker: packed(built('worker.js')),
    reportScript: packed(readFileSync('dist/report.browser.js')),
  };
  // esbuild keeps "</script" out of a script, but "<!--" would also change how HTML reads it.
  const script = built('page.js').replaceAll('<!--', '\\x3c!--');
  const policy = [
    "default-src 'none'",
    // WebAssembly unpacks zstd and checks lz4.
    `script-src 'sha256-${createHash('sha256').update(script).digest('base64')}' 'wasm-unsafe-eval'`,
    'worker-src blob:',
    // The editor writes its own style sheet.
    "style-src 'unsafe-inline'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
  ];
  const notices = [`fairlink\n\n${readFileSync('LICENSE', 'utf8')}`, ...licences].join('\n\n');
  const parts = {
    policy: `<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">`,
    style: `<style>${built('style.css')}</style>`,
    licences: `<pre>${notices.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</pre>`,
    scripts: `<script type="application/json" id="cargo">${JSON.stringify(cargo).replaceAll('<', '\\u003c')}</script>\n<script>${script}</script>`,
  };
  const page = readFileSync('src/web/page/index.html', 'utf8').replace(/<!-- (\w+) -->/g, (_, name) => parts[name]);
  writeFileSync('dist/playground.html', page);
}
