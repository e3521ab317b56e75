# TCP beside a sender that never slows down, on a mobile link:  fairlink run scenarios/tcp-beside-flood.yaml
#
# Each reserves half of 8 Mbit/s. The clocks of TBS and CUS keep real time, so while the link is slower than that, they
# fall behind the arrivals, and both serve in arrival order. WFQ's clock follows the link, and it stays fair.
title: TCP beside a flood
link: { rate: 8mbit, buffer: 50p, trace: traces/cellular.trace }
duration: 20s
schedulers: [droptail, tbs, cus, wfq, fq_codel]
flows:
  - { name: tcp, tcp: { rtt: 20ms } }
  - { name: flood, poisson: { rate: 10mbit, bytes: 1500 } }
