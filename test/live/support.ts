import { spawn, spawnSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { accessSync, constants, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { FAIRLINK, ROOT } from '../support/cli.js';
import { needs, needsTools } from '../support/needs.js';

export { FAIRLINK };
export const PEER = [process.execPath, join(ROOT, 'test/live/peer.mjs')];

export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });
export const count = (length) => Array.from({ length }, (_, index) => index);

/** Starts a process that ends with the test at the latest. */
export function start([program, ...args], options = {}) {
  const child = spawn(program, args, { cwd: ROOT, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text));
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'close').then(([status]) => ({ status, ...output }));
  const said = (pattern) =>
    until(() => pattern.exec(output.stderr) ?? expect.fail(`no ${pattern} in: ${output.stderr}`));
  const result = async () => {
    const { status, stdout, stderr } = await ended;
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  const stop = () => {
    child.kill('SIGINT');
    return result();
  };
  return { child, ended, said, result, stop };
}

/** The processes whose arguments hold `mark`. */
export function marked(mark) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return /^\d+$/.test(pid) && readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(mark);
    } catch {
      return false;
    }
  });
}

/** Starts `live --json`, and waits until it is ready. `port` is where it listens, if it does. */
export async function startLive(args, prefix = []) {
  const live = start([...prefix, ...FAIRLINK, 'live', ...args, '--json']);
  const [, port] = await live.said(/^ready: shaping (?:udp:\S+:(\d+))?/m);
  return { ...live, port: Number(port) };
}

/** A UDP socket on loopback that keeps what it receives, and can answer it. */
export async function udpSocket(address = '127.0.0.1', answer = undefined) {
  const socket = createSocket({ type: address.includes(':') ? 'udp6' : 'udp4', recvBufferSize: 1 << 20 });
  const received = [];
  socket.on('message', (data, from) => {
    received.push(data.toString());
    if (answer) socket.send(answer(data.toString()), from.port, from.address);
  });
  await once(socket.bind(0, address), 'listening');
  onTestFinished(() => void socket.close());
  const { port } = socket.address();
  return { port, received, end: `udp:${address}:${port}`, send: (text, to) => socket.send(text, to, address) };
}

function succeeds(action) {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

export function needsPackage(context, name) {
  needs(
    context,
    succeeds(() => createRequire(import.meta.url)(name)),
    `the optional package ${name}`,
  );
}

export function needsNamespaces(context) {
  needsTools(context, 'unshare', 'nsenter', 'ip');
  needs(context, spawnSync('unshare', ['-rn', 'ip', 'link', 'set', 'lo', 'up']).status === 0, 'user namespaces');
}

export function needsTun(context) {
  needsNamespaces(context);
  needsPackage(context, 'koffi');
  needs(
    context,
    succeeds(() => accessSync('/dev/net/tun', constants.W_OK)),
    '/dev/net/tun',
  );
}

/** A network namespace with no way out, which ends with the test. One made in `parent` can take its devices. */
export async function namespace(parent = undefined) {
  const unshare = parent ? [...parent.prefix, 'unshare', '-n'] : ['unshare', '-rn'];
  const holder = start([...unshare, 'sh', '-c', 'echo made >&2; exec cat']);
  await holder.said(/made/);
  const { pid } = holder.child;
  expect(readlinkSync(`/proc/${pid}/ns/net`)).not.toBe(readlinkSync('/proc/self/ns/net'));
  const prefix = ['nsenter', '--target', `${pid}`, '--user', '--net', '--preserve-credentials'];
  const ip = (...commands) => {
    const [program, ...args] = [...prefix, 'ip', '-batch', '-'];
    const { status, stderr } = spawnSync(program, args, { input: `${commands.join('\n')}\n`, encoding: 'utf8' });
    expect(status, stderr).toBe(0);
  };
  ip('link set lo up');
  return { pid, prefix, ip, start: (command) => start([...prefix, ...command]) };
}

/** The packets of a TUN device. The kernel counts one as sent when it has been read. */
export async function packetsRead(host, device) {
  const [{ stats64 }] = await host.start(['ip', '-json', '-stats', 'link', 'show', device]).result();
  return stats64.tx.packets;
}

export const untilRead = (host, device, total) =>
  until(async () => expect(await packetsRead(host, device)).toBeGreaterThanOrEqual(total));

/** Receives `total` datagrams in a namespace. Its result is a list of { text, from }. */
export async function receiver(host, address, port, total) {
  const peer = host.start([...PEER, 'receive', address, `${port}`, `${total}`]);
  await peer.said(/listening/);
  return peer;
}

/** Sends `total` datagrams of `bytes` from a namespace, numbered from 0, and waits until they have gone. */
export const send = (host, address, port, total, bytes = 100) =>
  host.start([...PEER, 'send', address, `${port}`, `${total}`, `${bytes}`]).result();

export const numbered = (total, bytes = 100) => count(total).map((index) => `${index}`.padEnd(bytes, '.'));
