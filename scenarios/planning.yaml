# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  How fast must this link be? `fairlink plan scenarios/planning.yaml` finds the least rate for each scheduler, and the
  reservations, which no flow here states. The rate below is only for `fairlink run`.

  Under FIFO the link must clear a whole burst of the backup within the voice's 10 ms. The others let voice overtake it.
link: { rate: 100mbit }
duration: 10s
schedulers: [fifo, priority, tbs, cus, wfq]
flows:
  - name: voice
    periodic: { period: 20ms, bytes: 200 }
  - name: video
    poisson: { rate: 1mbit, bytes: 1200 }
  - name: backup
    onOff: { rate: 20mbit, on: 100ms, off: 900ms, bytes: 1500, distribution: fixed }
expect:
  - { flow: voice, maxDelay: { max: 10ms } }
  - { flow: video, p99Delay: { max: 50ms } }
  - { flow: backup, maxDelay: { max: 1s } }
