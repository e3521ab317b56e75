// Generates the benchmark's captures: UDP over Ethernet, cut to 64 bytes a packet.
import { closeSync, openSync, writeSync } from 'node:fs';

const RECORD = 16 + 64;
const RECORDS_A_WRITE = 16384;
const START_SECONDS = 1_700_000_000;

/** Arrivals are Poisson, at a mean `rate` in bit/s. `size` and `flow` turn a uniform draw into a packet's. */
export const even = (flows) => ({
  rate: 1e9,
  meanBytes: 782,
  flowsPerHost: 1,
  size: (draw) => 64 + Math.floor(draw * 1437),
  flow: (draw) => Math.floor(draw * flows),
});

/** Sizes in the ratio 7:4:1, and 1,000 flows whose weights fall as 1/n. */
export const SKEWED = {
  rate: 904e6,
  meanBytes: 361.5,
  flowsPerHost: 16,
  size: (draw) => (draw < 7 / 12 ? 64 : draw < 11 / 12 ? 594 : 1514),
  flow: (draw) => Math.floor(1000 ** draw) - 1,
};

export function writeCapture(path, packets, traffic) {
  let state = 1;
  const uniform = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const file = openSync(path, 'w');
  writeSync(file, Buffer.from('d4c3b2a10200040000000000000000004000000001000000', 'hex'));
  const headers = '0200000000020200000000010800' + '4500000000004000401100000a0000000aff0001' + '0000138900000000';
  const template = Buffer.alloc(RECORD);
  template.writeUInt32LE(64, 8);
  template.write(headers, 16, 'hex');
  const block = Buffer.alloc(RECORD * RECORDS_A_WRITE, template);
  let micros = 0;
  for (let written = 0; written < packets; written += RECORDS_A_WRITE) {
    const count = Math.min(RECORDS_A_WRITE, packets - written);
    for (let at = 0; at < count * RECORD; at += RECORD) {
      const bytes = traffic.size(uniform());
      const flow = traffic.flow(uniform());
      micros -= (Math.log(uniform()) * traffic.meanBytes * 8e6) / traffic.rate;
      block.writeUInt32LE(START_SECONDS + Math.floor(micros / 1e6), at);
      block.writeUInt32LE(Math.floor(micros) % 1e6, at + 4);
      block.writeUInt32LE(bytes, at + 12);
      block.writeUInt16BE(bytes - 14, at + 32);
      block.writeUIntBE(Math.floor(flow / traffic.flowsPerHost), at + 43, 3);
      block.writeUInt16BE(1024 + (flow % 60000), at + 50);
      block.writeUInt16BE(bytes - 34, at + 54);
    }
    writeSync(file, block, 0, count * RECORD);
  }
  closeSync(file);
}
