# One TCP sender on a deep queue:  fairlink lab scenarios/lab/upload.yaml
#
# scenarios/sweeps/cubic-and-bbr.yaml varies its congestion control, and puts it on a cellular trace.
title: One upload
link: { rate: 10mbit, buffer: 300p, delay: 20ms }
reverse: { delay: 20ms }
duration: 15s
schedulers: [droptail]
flows:
  - name: upload
    match: { proto: tcp, port: 5201 }
    programs:
      - { side: server, command: [iperf3, --server] }
      - { command: [iperf3, --congestion, cubic, --client, 10.0.0.2, --time, 60] }
