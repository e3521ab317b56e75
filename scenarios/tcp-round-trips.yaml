# yaml-language-server: $schema=../docs/scenario.schema.json
title: TCP with unequal round trips
description: |
  Two transfers with unequal round trips.

  In one queue, the shares are whatever the senders' congestion control makes them. With a queue each they are nearly
  equal, as long as the far sender can keep its own from running empty.
# Real hosts are never exactly in step. Without some jitter, one sender can meet a full queue every time.
link: { rate: 10mbit, buffer: 50p, delay: 2ms, jitter: 1ms }
duration: 20s
schedulers: [droptail, wfq, fq_codel]
flows:
  - { name: near, tcp: { rtt: 10ms } }
  - { name: far, tcp: { rtt: 160ms } }
