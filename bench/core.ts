// The cost of a packet in each scheduler alone: one dequeue and one enqueue, with every flow backlogged.
import Benchmark from 'benchmark';
import { DISCIPLINES } from '../src/engine/disciplines.js';
import { NOT_YET } from '../src/engine/schedulers/scheduler.js';
import { PacketPool } from '../src/engine/structures/packet-pool.js';

const LINK_RATE = 8e9;
const PACKETS_A_CALL = 10_000;
const QUEUED_A_FLOW = 4;

const [name, flowCount] = [process.argv[2], Number(process.argv[3])];
const weights = Array.from({ length: flowCount }, (_, flow) => 1 + (flow % 4));
const totalWeight = weights.reduce((sum, weight) => sum + weight);
const flows = weights.map((weight) => ({ rate: (LINK_RATE * weight) / totalWeight, priority: weight }));
const packets = new PacketPool();
const scheduler = DISCIPLINES.find((each) => each.name === name).create({ packets, linkRate: LINK_RATE, flows });
const state = { now: 0, random: 1 };

function offer(flow) {
  state.random = (Math.imul(state.random, 1664525) + 1013904223) | 0;
  scheduler.enqueue(packets.add(flow, 64 + ((state.random >>> 8) % 1437), state.now), state.now);
}

function cycle() {
  for (let sent = 0; sent < PACKETS_A_CALL; ) {
    const packet = scheduler.dequeue(state.now);
    if (packet === NOT_YET) {
      state.now = scheduler.wakeAt;
      continue;
    }
    const flow = packets.flow(packet);
    state.now += packets.bytes(packet);
    packets.release(packet);
    offer(flow);
    sent++;
  }
}

for (let packet = 0; packet < QUEUED_A_FLOW * flowCount; packet++) offer(packet % flowCount);
for (let warmUp = 0; warmUp < 60; warmUp++) cycle();
const { sample } = new Benchmark(cycle, { maxTime: 0.7 }).run().stats;
console.log((sample.sort((a, b) => a - b)[sample.length >> 1] * 1e9) / PACKETS_A_CALL);
