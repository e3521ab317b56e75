// The services of a test's host, on loopback alone: HTTP that answers /N with N bytes, and DNS for which all is 192.0.2.7.
import { createSocket } from 'node:dgram';
import { createServer } from 'node:http';

const dns = createSocket('udp4').on('message', (query, { port, address }) => {
  const question = query.subarray(12, query.indexOf(0, 12) + 5);
  const isA = question.at(-3) === 1;
  const header = [query[0], query[1], 0x81, 0x80, 0, 1, 0, Number(isA), 0, 0, 0, 0];
  const answer = isA ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 0, 0, 4, 192, 0, 2, 7] : [];
  dns.send(Buffer.from([...header, ...question, ...answer]), port, address);
});
const http = createServer(({ url }, reply) => reply.end(Buffer.alloc(Number(url.slice(1)))));
dns.bind(53, '127.0.0.53', () => http.listen(8000, '127.0.0.1', () => console.error('listening')));
