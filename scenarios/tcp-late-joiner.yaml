# yaml-language-server: $schema=../docs/scenario.schema.json
title: The late joiner with TCP
description: |
  The late joiner, with senders that react.

  "early" has the link to itself for two seconds, at twice its reservation, so under TBS its virtual clock is then two
  seconds ahead. When "late" joins, "early" gets nothing until the clocks meet. Congestion control does not help: a
  sender that gets no acknowledgements can only wait. scenarios/lab/late-joiner.yaml shows the same with real programs.
link: { rate: 10mbit, buffer: 50p }
duration: 6s
schedulers: [tbs, cus, wfq]
flows:
  - { name: early, tcp: { rtt: 20ms } }
  - { name: late, tcp: { rtt: 20ms, start: 2s } }
