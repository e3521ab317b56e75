# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  Rules sort a real capture into classes. The first rule that matches wins, and what matches none is "other".

  Voice and ping get small reservations of their own, and no longer wait behind the TCP transfers.
link: { rate: 4mbit }
capture: ../pcaps/mixed.pcap
schedulers: [fifo, wfq]
flows:
  - { name: voice, rate: 300kbit, match: { proto: udp, dport: 5004 } }
  - { name: ping, rate: 100kbit, match: { proto: [icmp, icmpv6] } }
  - { name: tcp, weight: 9, match: { proto: tcp } }
