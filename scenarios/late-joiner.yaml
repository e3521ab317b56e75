# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  TBS punishes a flow for having used capacity that nobody wanted.

  Each flow is entitled to half the link. "early" has it all to itself for 40 ms, so its virtual clock runs at twice
  the speed of real time. When "late" joins, TBS serves only "late" until the clocks meet. WFQ shares the link from
  that moment on. CUS never let "early" take more than its half, and so leaves the link idle.
link: { rate: 4mbit }
schedulers: [tbs, cus, wfq]
flows:
  - name: early
    packets: [{ at: 0ms, bytes: 1000, count: 40 }]
  - name: late
    packets: [{ at: 40ms, bytes: 1000, count: 20 }]
