# yaml-language-server: $schema=../docs/scenario.schema.json
description: |
  CUS with background service starves nobody, but it is not fair.

  Two flows reserve a tenth of the link each. Whenever the link would idle, cus-background gives each flow one more
  packet, whatever its size, so most of the spare capacity goes to the flow with the larger packets.
link: { rate: 8mbit }
duration: 1s
schedulers: [cus, cus-background, wfq]
flows:
  - { name: large, share: 0.1, backlogged: { bytes: 1500 } }
  - { name: small, share: 0.1, backlogged: { bytes: 200 } }
