// Files that the user brings. They are read here or in the worker, and go nowhere else.
import { stringify } from 'yaml';
import { InputError } from '../../common/errors.js';
import { formatBytes } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { decodeText } from '../../common/text.js';
import { HEAD_BYTES } from '../../input/byte-source.js';
import { startsLikeTrace } from '../../input/sniff.js';
import type { Source } from '../link.js';
import { byId } from './dom.js';

const CAPTURE_HINTS = `# Your capture, replayed on this machine alone.
#
# Move the link's rate, or add flows with match rules. For an access line, give "up" and "down" a rate each.
`;

async function bytesOf(blob: Blob, name: string): Promise<Uint8Array> {
  try {
    return new Uint8Array(await blob.arrayBuffer());
  } catch {
    throw new InputError(`cannot read ${name}; open a file, and not a folder`);
  }
}

/** The scenario among `files`, or else one that replays them all. */
export async function sourceFor(files: readonly File[]): Promise<Source & { isCapture: boolean }> {
  const texts: File[] = [];
  for (const file of files) {
    if (!startsLikeTrace(await bytesOf(file.slice(0, HEAD_BYTES), file.name))) texts.push(file);
  }
  const scenario = texts.find(({ name }) => /\.(ya?ml|json)$/i.test(name)) ?? texts[0];
  if (scenario) {
    const { name, size } = scenario;
    if (size > LIMITS.documentBytes) {
      throw new InputError(`${name}: this is no capture, and at ${formatBytes(size)} too large for a scenario`);
    }
    return { path: name, text: decodeText(await bytesOf(scenario, name), name), isCapture: false };
  }
  const names = files.map(({ name }) => name);
  const text = CAPTURE_HINTS + stringify({ title: names[0], capture: names.length > 1 ? names : names[0] });
  return { path: `${names[0]}.yaml`, text, isCapture: true };
}

/** Calls `onFiles` with what is dropped anywhere on the page, or picked with the button. */
export function watchForFiles(onFiles: (files: File[]) => void): void {
  const input = byId<HTMLInputElement>('file');
  byId('open').onclick = () => input.click();
  input.onchange = () => {
    const files = [...(input.files ?? [])];
    input.value = '';
    if (files.length > 0) onFiles(files);
  };
  const hint = byId('drop-hint');
  addEventListener('dragover', (event) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    hint.hidden = false;
  });
  addEventListener('dragleave', ({ relatedTarget }) => {
    if (!relatedTarget) hint.hidden = true;
  });
  addEventListener('drop', (event) => {
    hint.hidden = true;
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    onFiles([...event.dataTransfer.files]);
  });
}
