# What a transfer gets as its round trip grows, beside one whose round trip is 10 ms.
title: Goodput against the round trip
inputs: ../../scenarios/tcp-round-trips.yaml
schedulers: [droptail, tbs, cus, wfq, drr, fq_codel, htb]
flow: far
vary:
  round trip:
    10ms: { flows.far.tcp.rtt: 10ms }
    40ms: { flows.far.tcp.rtt: 40ms }
    160ms: { flows.far.tcp.rtt: 160ms }
    320ms: { flows.far.tcp.rtt: 320ms }
seeds: 5
