# yaml-language-server: $schema=../../docs/scenario.schema.json
description: |
  TBS and CUS give the same deadlines (7, 15 and 23 ms), but CUS never starts early.

  The third job arrives at 14 ms. TBS finishes it at 17.5 ms; CUS waits for its deadline at 15 ms, and finishes at 19.
  The example is from J. W.-S. Liu, "Real-Time Systems", 2000, chapter 7.
duration: 24ms
schedulers: [edf]
servers: [tbs, cus]
flows:
  - { name: t1, periodic: { period: 3ms, execution: 0.5ms } }
  - { name: t2, periodic: { period: 4ms, execution: 1ms } }
  - { name: t3, periodic: { period: 19ms, execution: 4.5ms } }
  - name: aperiodic
    server: { kind: tbs, share: 0.25 }
    packets: [{ at: 3ms, execution: 1ms }, { at: 6.9ms, execution: 2ms }, { at: 14ms, execution: 2ms }]
