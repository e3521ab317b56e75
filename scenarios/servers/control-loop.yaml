# yaml-language-server: $schema=../../docs/scenario.schema.json
description: |
  Which server should carry best-effort traffic beside hard periodic flows, on an ordinary link?

  No server lets "control" or "audio" miss a deadline, as "fairlink check" proves beforehand. They differ in how long
  "best-effort" waits. Packets cannot be interrupted here, so one starts only if the budget covers all of it.
link: { rate: 10mbit }
duration: 5s
servers: [polling, deferrable, spsl, cbs, tbs, slack-stealing]
flows:
  - { name: control, periodic: { period: 5ms, bytes: 1000 } }
  - { name: audio, periodic: { period: 20ms, bytes: 1500 } }
  - name: best-effort
    server: { kind: deferrable, period: 10ms, budget: 5000 }
    poisson: { rate: 2mbit, bytes: { min: 100, max: 1500 } }
expect:
  - { deadlineMisses: { max: 0 } }
