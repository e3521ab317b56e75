# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  The late joiner, one level up: TBS punishes all of a customer's flows for capacity that nobody else wanted.

  Each customer is entitled to half the link. "acme" has it all to itself for a second, and its backup takes it. When
  "zenith" joins, TBS serves only zenith until the clocks of the two classes meet, so acme's calls stop for half a second,
  although they never sent more than they reserved. WFQ shares the link from that moment on. CUS never let acme take more
  than its half, and so leaves the link idle.
link: { rate: 10mbit }
duration: 3s
schedulers: [tbs, cus, wfq]
flows:
  - name: acme
    share: 0.5
    flows:
      - { name: calls, rate: 500kbit, periodic: { period: 20ms, bytes: 200 } }
      - { name: backup, backlogged: { bytes: 1500 } }
  - name: zenith
    share: 0.5
    flows:
      - { name: video, weight: 3, backlogged: { bytes: 1500, start: 1s } }
      - { name: updates, backlogged: { bytes: 1500, start: 1s } }
expect:
  - { scheduler: tbs, flow: calls, maxDelay: { min: 450ms } }
  - { scheduler: [cus, wfq], flow: calls, maxDelay: { max: 10ms } }
  - { scheduler: [cus, wfq], flow: zenith, share: { min: 49%, max: 51% } }
  - { scheduler: cus, idle: { min: 450ms } }
