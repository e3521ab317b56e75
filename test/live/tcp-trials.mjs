// `tcp-trials.mjs TRIAL,TRIAL COMMAND...` starts a relay, and is both its clients and its server. It prints JSON.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';

const [names, program, ...args] = process.argv.slice(2);
const server = createServer({ allowHalfOpen: true }).listen(9001, '127.0.0.1');
const ends = ['--from', 'tcp:127.0.0.1:9000', '--to', 'tcp:127.0.0.1:9001', '--duration', '60s'];
const relay = spawn(program, [...args, ...ends]);
const output = text(relay.stdout);
await new Promise((ready) => relay.stderr.on('data', (line) => line.includes('ready:') && ready()));

const dial = () => connect({ host: '127.0.0.1', port: 9000, allowHalfOpen: true });
/** A byte that gets through shows that the relay has made both connections. */
async function pair() {
  const client = dial();
  client.write('>');
  const [served] = await once(server, 'connection');
  await once(served, 'data');
  return [client, served.pause()];
}
const ending = (socket) =>
  new Promise((resolve) =>
    socket
      .on('error', ({ code }) => resolve(code))
      // Node takes a reset that comes with data for an end, until it writes.
      .on('end', () => socket.write('', (error) => resolve(error?.code ?? 'end')))
      .resume(),
  );

const TRIALS = {
  async greeting() {
    const client = dial();
    const [served] = await once(server, 'connection');
    served.write('hello');
    let bytes = 0;
    served.on('data', ({ length }) => (bytes += length)).on('end', () => served.end(`, and ${bytes} bytes after that`));
    await once(client, 'readable');
    return text(client.end('abc'));
  },
  async clientReset() {
    const [client, served] = await pair();
    client.resetAndDestroy();
    return ending(served);
  },
  async serverReset() {
    const [client, served] = await pair();
    // The relay finds the data and the reset waiting together.
    relay.kill('SIGSTOP');
    await new Promise((done) => served.write('last words', done));
    await once(served.resetAndDestroy(), 'close');
    relay.kill('SIGCONT');
    let words = '';
    const end = await ending(client.on('data', (data) => (words += data)));
    return `${words} ${end}`;
  },
  /** How much a client can write before it is held up for a second. */
  async slowReader() {
    const [client, served] = await pair();
    let bytes = 0;
    const write = () => new Promise((done) => client.write(Buffer.alloc(100_000), () => done(true)));
    while (bytes < 60e6 && (await Promise.race([write(), setTimeout(1000, false)]))) bytes += 100_000;
    served.resetAndDestroy();
    await ending(client);
    return bytes;
  },
  refusal() {
    server.close();
    return ending(dial());
  },
  async echoes() {
    server.on('connection', (served) => served.pipe(served));
    const start = performance.now();
    const sent = Array.from({ length: 4 }, () => randomBytes(100_000));
    const back = await Promise.all(sent.map((data) => buffer(dial().end(data))));
    return { intact: sent.filter((data, index) => data.equals(back[index])).length, ms: performance.now() - start };
  },
  async cutShort() {
    const [client, served] = await pair();
    client.on('error', () => {}).end(Buffer.alloc(1e6));
    relay.kill('SIGINT');
    return ending(served);
  },
};

const seen = {};
for (const name of names.split(',')) seen[name] = await TRIALS[name]();
if (!seen.cutShort) relay.kill('SIGINT');
process.stdout.write(JSON.stringify({ ...seen, result: JSON.parse(await output) }), () => process.exit());
