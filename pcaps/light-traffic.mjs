// The light traffic of office.pcap: name lookups, keystrokes and small web pages. record.sh runs both ends.
// Usage: light-traffic.mjs serve ADDRESS | light-traffic.mjs use ADDRESS FROM SECONDS
import { createSocket } from 'node:dgram';
import { Resolver } from 'node:dns/promises';
import { createServer as createWebServer, get } from 'node:http';
import { connect, createServer } from 'node:net';

const [role, host, localAddress, seconds] = process.argv.slice(2);

if (role === 'serve') {
  const dns = createSocket('udp4', (query, { port, address }) => {
    // The query itself, marked as an answer with no records.
    query[2] |= 0x80;
    dns.send(query, port, address);
  });
  dns.bind(53, host);
  createServer({ noDelay: true }, (socket) => socket.pipe(socket)).listen(22, host);
  createWebServer((_, response) => response.end('x'.repeat(12_000))).listen(80, host);
} else {
  const resolver = new Resolver();
  resolver.setLocalAddress(localAddress);
  resolver.setServers([host]);
  const terminal = connect({ host, port: 22, localAddress, noDelay: true }).resume();
  const timers = [
    setInterval(() => resolver.resolve4('example.org').catch(() => {}), 170),
    setInterval(() => terminal.write('k'.repeat(36)), 130),
    setInterval(() => get({ host, localAddress, agent: false }, (page) => page.resume()), 700),
  ];
  setTimeout(() => {
    timers.forEach(clearInterval);
    terminal.end();
  }, 1000 * seconds);
}
