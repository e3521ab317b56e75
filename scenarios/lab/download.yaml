# A download with a ping beside it:  fairlink lab scenarios/lab/download.yaml --repeat 3
#
# The bytes come from the server, so the link that matters is the one down. "port" takes both ways of a connection,
# where "dport" would take only the client's packets.
title: A download beside a ping
link: { buffer: 100p, delay: 10ms }
up: { rate: 1mbit }
down: { rate: 5mbit }
schedulers: [droptail, fq_codel]
flows:
  - name: download
    match: { proto: tcp, port: 5201 }
    programs:
      - { side: server, command: [iperf3, --server] }
      - { command: [iperf3, --client, 10.0.0.2, --reverse, --time, 4, --congestion, cubic] }
  - name: ping
    match: { proto: icmp }
    programs:
      - { start: 1s, command: [ping, -c, 10, -i, 0.2, 10.0.0.2] }
