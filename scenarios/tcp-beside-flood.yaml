# yaml-language-server: $schema=../docs/scenario.schema.json
title: TCP beside a flood
description: |
  TCP beside a sender that never slows down, on a link that slows.

  Each reserves half of 8 Mbit/s. The clocks of TBS and CUS keep real time, so while the link is slower than that, they
  fall behind the arrivals, and both serve in arrival order. WFQ's clock follows the link, and it stays fair.
link: { rate: 8mbit, buffer: 50p, steps: [{ at: 5s, rate: 2mbit }, { at: 15s, rate: 8mbit }] }
duration: 20s
schedulers: [droptail, tbs, cus, wfq, fq_codel]
flows:
  - { name: tcp, tcp: { rtt: 20ms } }
  - { name: flood, poisson: { rate: 10mbit, bytes: 1500 } }
expect:
  - { scheduler: [tbs, cus], unfairness: { min: 300ms } }
  - { scheduler: wfq, unfairness: { max: 6ms } }
