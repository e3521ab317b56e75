import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { FAIRLINK, fairlink, ROOT, scratch } from '../support/cli.js';

const page = () => readFileSync(join(ROOT, 'dist/playground.html'));

test('--out writes the page, which is under 2 MB', () => {
  const path = scratch()('p.html');
  expect(fairlink(['playground', '--out', path])).toMatchObject({ status: 0, stdout: '' });
  expect(readFileSync(path).equals(page())).toBe(true);
  expect(page().length).toBeLessThan(2e6);
});

test('the server gives the page on loopback, and nothing else', async () => {
  const server = spawn(FAIRLINK[0], [...FAIRLINK.slice(1), 'playground', '--port', '0']);
  onTestFinished(() => server.kill());
  const url = new URL(String((await once(server.stdout, 'data'))[0]).trim());
  expect(url.hostname).toBe('127.0.0.1');
  expect(Buffer.from(await (await fetch(url)).arrayBuffer()).equals(page())).toBe(true);
  expect((await fetch(new URL('/fairlink.js', url))).status).toBe(404);
  expect(fairlink(['playground', '--port', url.port])).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/in use/),
  });
  expect(fairlink(['playground', '--port', 'http'])).toMatchObject({ status: 2 });
});
