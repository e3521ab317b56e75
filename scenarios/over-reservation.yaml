# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  A flow that sends more than it reserved hurts only itself.

  "greedy" reserves 4 Mbit/s and sends 8. Under FIFO its queue becomes everyone's delay. The others protect "modest".
  TBS and WFQ let "greedy" have whatever is spare; CUS holds it to 4 Mbit/s and leaves the rest of the link idle.
link: { rate: 10mbit, buffer: 200p }
duration: 5s
schedulers: [fifo, tbs, cus, wfq]
flows:
  - name: modest
    rate: 6mbit
    poisson: { rate: 3mbit, bytes: 1000 }
  - name: greedy
    rate: 4mbit
    constant: { rate: 8mbit, bytes: 1000 }
