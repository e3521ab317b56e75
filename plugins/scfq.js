// Self-clocked fair queueing. S. J. Golestani, "A Self-Clocked Fair Queueing Scheme for Broadband Applications",
// INFOCOM 1994.
//
// F(k) = max(v(a(k)), F(k-1)) + L(k)/r, where v is the tag of the packet in service. Least F first.
import { RankedScheduler } from 'fairlink/core';

class Scfq extends RankedScheduler {
  virtualTime = 0;

  constructor(context) {
    super(context);
    this.flows = context.flows.map(({ rate }) => ({ nsPerByte: 8e9 / rate, finish: 0 }));
  }

  rank(index, head) {
    const flow = this.flows[index];
    flow.finish = Math.max(this.virtualTime, flow.finish) + this.packets.bytes(head) * flow.nsPerByte;
    this.packets.setTag(head, flow.finish);
    return flow.finish;
  }

  refund(index, head) {
    this.flows[index].finish -= this.packets.bytes(head) * this.flows[index].nsPerByte;
  }

  dequeue(now) {
    const packet = super.dequeue(now);
    if (packet >= 0) this.virtualTime = this.packets.tag(packet);
    return packet;
  }
}

export default { name: 'scfq', guarantee: 'packet-fair', create: (context) => new Scfq(context) };
