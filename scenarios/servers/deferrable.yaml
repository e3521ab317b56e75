# yaml-language-server: $schema=../../docs/scenario.schema.json
description: |
  One deferrable server under both policies, with and without background service.

  The budget runs out with 0.5 ms of work left, and the job waits for the period at 6 ms to finish at 6.5 ms. With
  background service it uses the idle time instead, and finishes at 5.2 ms. The example is from J. W.-S. Liu,
  "Real-Time Systems", 2000, chapter 7.
duration: 10ms
schedulers: [rm, edf]
servers: [deferrable, deferrable+background]
flows:
  - { name: t1, periodic: { period: 3.5ms, execution: 1.5ms, phase: 2ms } }
  - { name: t2, periodic: { period: 6.5ms, execution: 0.5ms } }
  - name: aperiodic
    server: { kind: deferrable, period: 3ms, budget: 1ms }
    packets: [{ at: 2.8ms, execution: 1.7ms }]
