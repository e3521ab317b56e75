import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'dist/fairlink.js');

// A short run spends nearly half of its processor time on optimising code that it then hardly runs. Later versions of Node
// have no such flag.
const PATIENT = process.versions.node.startsWith('20.') ? ['--interrupt-budget=2000000'] : [];
export const FAIRLINK = [process.execPath, ...PATIENT, BIN];

/** Runs the built command from the project root. */
export function fairlink(args, options = {}) {
  return spawnSync(process.execPath, [...FAIRLINK.slice(1), ...args], {
    cwd: ROOT,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    ...options,
  });
}

export function fairlinkJson(args, options = {}) {
  const { status, stdout, stderr } = fairlink([...args, '--json'], options);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** A folder that is removed when the test ends, holding `files`. Returns a function from a name to its path. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fairlink-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    const isData = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(join(folder, name), isData ? content : JSON.stringify(content));
  }
  return (name = '') => join(folder, name);
}
