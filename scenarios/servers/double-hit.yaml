# yaml-language-server: $schema=../../docs/scenario.schema.json
description: |
  A deferrable server can spend two budgets back to back.

  At 65 ms it spends one just before its period ends, and the next just after. That leaves t1 exactly enough time.
  Raise the budget to 1.1 ms and t1 misses its deadline, as "fairlink check" warns; under --server sporadic it does
  not. The example is from J. W.-S. Liu, "Real-Time Systems", 2000, chapter 7.
duration: 72ms
schedulers: [rm]
flows:
  - { name: t1, periodic: { period: 3.5ms, execution: 1.5ms, phase: 2ms } }
  - { name: t2, periodic: { period: 6.5ms, execution: 0.5ms } }
  - name: aperiodic
    server: { kind: deferrable, period: 3ms, budget: 1ms }
    packets: [{ at: 65ms, execution: 3ms }]
