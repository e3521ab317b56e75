# yaml-language-server: $schema=../../docs/sweep.schema.json
#
# Linux's own CUBIC and BBR on a link whose rate varies. This runs iperf3, for about three minutes.
# /proc/sys/net/ipv4/tcp_available_congestion_control must list both; "modprobe tcp_bbr" adds the second.
title: CUBIC against BBR on a cellular link
lab: true
inputs: ../lab/upload.yaml
schedulers: [droptail, fq_codel]
set: { link.rate: null, link.trace: ../traces/cellular.trace }
vary:
  congestion control:
    CUBIC: { flows.upload.programs.1.command.2: cubic }
    BBR: { flows.upload.programs.1.command.2: bbr }
seeds: 3
