# The recorded captures on an ever slower link. They hold nothing random, so one seed is enough.
title: Unfairness on real captures
inputs: ../../pcaps/{ipv6,late-joiner,mixed}.pcap
schedulers: [fifo, tbs, cus, cus-background, wfq, wf2q+, stfq, drr, priority]
loads: [0.5, 0.9, 1.5]
