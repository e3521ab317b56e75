# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  TBS's unfairness needs no contrived timing: ordinary bursty traffic shows it.

  Four equal flows switch on and off at random, and together fill 80 % of the link on average. Each burst that finds
  the link free runs up a debt, which TBS collects when the next flow wakes.
link: { load: 0.8 }
duration: 30s
flows:
  - name: bursty
    copies: 4
    onOff: { rate: 8mbit, on: 100ms, off: 300ms, bytes: { min: 500, max: 1500 } }
