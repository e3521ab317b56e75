# yaml-language-server: $schema=../docs/scenario.schema.json
title: A call on a mobile link
description: |
  A call beside a download, on a mobile link.

  TCP fills one shared queue, and whenever the link slows, that queue takes longer to drain. A queue for each flow spares
  the call all that, but no scheduler can spare it an outage.
link: { trace: traces/cellular.trace, buffer: 200p }
duration: 10s
schedulers: [droptail, wfq, fq_codel]
flows:
  - { name: call, constant: { rate: 80kbit, bytes: 200 } }
  - { name: download, tcp: { rtt: 40ms } }
expect:
  - { flow: call, scheduler: droptail, p50Delay: { min: 100ms } }
  - { flow: call, scheduler: [wfq, fq_codel], p50Delay: { max: 5ms } }
