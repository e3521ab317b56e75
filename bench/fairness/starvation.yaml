# The late joiner with TCP. "early" is alone for ever longer, and the run then goes on for as long again.
title: Starvation under congestion control
inputs: ../../scenarios/tcp-late-joiner.yaml
schedulers: [droptail, tbs, cus, cus-background, wfq, drr, fq_codel, htb]
vary:
  head start:
    1s: { flows.late.tcp.start: 1s, duration: 2s }
    4s: { flows.late.tcp.start: 4s, duration: 8s }
    16s: { flows.late.tcp.start: 16s, duration: 32s }
