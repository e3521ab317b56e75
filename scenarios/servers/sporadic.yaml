# yaml-language-server: $schema=../../docs/scenario.schema.json
description: |
  A sporadic server is never worse for the others than a periodic flow of its size.

  The simple one lets its budget run down once it has begun to use it, and finishes the jobs at 5.5, 14 and 19 ms.
  SpSL keeps what it does not use, which gains it nothing here; spsl.yaml shows where it does. The example is from J.
  W.-S. Liu, "Real-Time Systems", 2000, chapter 7.
duration: 24ms
schedulers: [rm]
servers: [sporadic, spsl, sporadic+background]
flows:
  - { name: t1, periodic: { period: 3ms, execution: 0.5ms } }
  - { name: t2, periodic: { period: 4ms, execution: 1ms } }
  - { name: t3, periodic: { period: 19ms, execution: 4.5ms } }
  - name: aperiodic
    server: { kind: sporadic, period: 5ms, budget: 1.5ms }
    packets: [{ at: 3ms, execution: 1ms }, { at: 7ms, execution: 2ms }, { at: 15.5ms, execution: 2ms }]
