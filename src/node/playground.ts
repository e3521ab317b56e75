// Hands out the playground's page, which the build has made.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { EnvironmentError, InputError } from '../common/errors.js';
import { checkOutputs, checkWritable, writeWhole } from './files/output-file.js';

const PAGE = fileURLToPath(new URL('./playground.html', import.meta.url));
const HOST = '127.0.0.1';
/** A fixed one keeps shared links working from one start to the next. */
const USUAL_PORT = 8642;

export function savePlayground(path: string): void {
  checkWritable(path);
  checkOutputs([path], [PAGE]);
  writeWhole(path, readFileSync(PAGE));
}

/** Serves until the process ends. Returns the page's address. */
export async function servePlayground(port: string | undefined): Promise<string> {
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) <= 65535)) {
    throw new InputError(`--port: "${port}" will not do; write a number up to 65535, or 0 for any free port`);
  }
  const page = readFileSync(PAGE);
  const server = createServer(({ method, url = '' }, response) => {
    if (method !== 'GET' && method !== 'HEAD') response.writeHead(405, { allow: 'GET, HEAD' }).end();
    else if (url.split('?')[0] !== '/') response.writeHead(404).end();
    else response.writeHead(200, { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-cache' }).end(page);
  });
  const listen = (on: number): Promise<unknown> => once(server.listen(on, HOST), 'listening');
  try {
    await (port === undefined ? listen(USUAL_PORT).catch(() => listen(0)) : listen(Number(port)));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const problem = code === 'EADDRINUSE' ? 'it is in use' : message;
    throw new EnvironmentError(
      `cannot serve on port ${port ?? USUAL_PORT}: ${problem}; choose another --port, or use --out`,
    );
  }
  return `http://${HOST}:${(server.address() as AddressInfo).port}/`;
}
