# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  One newcomer can starve every other flow at once.

  "a", "b" and "c" reserve 5/8 of the link, and for 72 ms they share all of it. Under TBS that puts all three clocks
  ahead, and when "d" arrives it has the link to itself. CUS and WFQ give "d" its 3/8 and no more.
link: { rate: 8mbit }
schedulers: [tbs, cus, wfq]
flows:
  - { name: a, share: 0.25, packets: [{ at: 0ms, bytes: 1000, count: 48 }] }
  - { name: b, share: 0.125, packets: [{ at: 0ms, bytes: 1000, count: 24 }] }
  - { name: c, share: 0.25, packets: [{ at: 0ms, bytes: 3000, count: 16 }] }
  - { name: d, share: 0.375, packets: [{ at: 72ms, bytes: 3000, count: 20 }] }
