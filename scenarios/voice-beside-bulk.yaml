# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  A reservation bounds the delay of a flow that keeps within it, whatever the others do.

  Under FIFO each voice packet waits behind the bursts of the download. Under the others it is out within L/r + Lmax/C
  = 200 B at 200 kbit/s + 1500 B at 2 Mbit/s = 14 ms. The expectation makes that a test: the command exits 1 if it
  ever fails.
link: { rate: 2mbit, buffer: 100p }
duration: 10s
schedulers: [fifo, tbs, cus, wfq]
flows:
  - name: voice
    rate: 200kbit
    periodic: { period: 20ms, bytes: 200 }
  - name: download
    onOff: { rate: 4mbit, on: 200ms, off: 300ms, bytes: 1500 }
expect:
  - { scheduler: [tbs, cus, wfq], flow: voice, maxDelay: { max: 14ms }, dropped: { max: 0 } }
