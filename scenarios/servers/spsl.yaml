# yaml-language-server: $schema=../../docs/scenario.schema.json
description: |
  SpSL keeps the budget that a simple sporadic server lets run down.

  The job at 1 ms uses half of the budget. The simple server loses the other half while t2 runs, so the job at 5 ms
  waits for the replenishment at 10 ms, and finishes at 11 ms. SpSL still has that half as a chunk, and finishes the job
  at 6 ms. Each chunk then comes back on its own: one at 10 ms, and one at 15 ms.
duration: 20ms
schedulers: [rm]
servers: [sporadic, spsl]
flows:
  - { name: t1, periodic: { period: 8ms, execution: 1ms } }
  - { name: t2, periodic: { period: 20ms, execution: 12ms } }
  - name: aperiodic
    server: { kind: sporadic, period: 10ms, budget: 2ms }
    packets: [{ at: 1ms, execution: 1ms }, { at: 5ms, execution: 1ms }]
