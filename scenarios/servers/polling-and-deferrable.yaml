# yaml-language-server: $schema=../../docs/scenario.schema.json
description: |
  Keeping an unused budget shortens the response.

  The job arrives just after the poll at 0, so the polling server finishes it only at 5.3 ms. The deferrable server
  still has its budget, and finishes at 2.8 ms. Background service waits for both periodic flows, until 7.8 ms. The
  example is from J. W.-S. Liu, "Real-Time Systems", 2000, chapter 7.
duration: 10ms
schedulers: [rm]
servers: [background, polling, deferrable]
flows:
  - { name: t1, periodic: { period: 3ms, execution: 1ms } }
  - { name: t2, periodic: { period: 10ms, execution: 4ms } }
  - name: aperiodic
    server: { kind: deferrable, period: 2.5ms, budget: 0.5ms }
    packets: [{ at: 0.1ms, execution: 0.8ms }]
