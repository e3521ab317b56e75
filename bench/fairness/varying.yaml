# TCP beside a flood, on links whose rate keeps to the 8 Mbit/s that they reserve, falls below it, or rises above it.
title: Fairness when the rate varies
inputs: ../../scenarios/tcp-beside-flood.yaml
schedulers: [droptail, tbs, cus, cus-background, wfq, wf2q+, stfq, drr, fq_codel, htb]
flow: tcp
vary:
  link:
    steady: { link: { rate: 8mbit, buffer: 50p } }
    falls: { link: { rate: 8mbit, buffer: 50p, steps: [{ at: 5s, rate: 2mbit }, { at: 15s, rate: 8mbit }] } }
    rises: { link: { rate: 8mbit, buffer: 50p, steps: [{ at: 5s, rate: 16mbit }, { at: 15s, rate: 8mbit }] } }
    cellular: { link: { rate: 8mbit, buffer: 50p }, link.trace: ../../scenarios/traces/cellular.trace }
seeds: 5
