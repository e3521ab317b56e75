"""One end of a TCP transfer across the lab. In Python, since Node cannot choose a socket's congestion control.

Usage: host.py listen|connect PORT [BYTES COUNT PERIOD CC]. The end that is given BYTES sends them COUNT times.
"""
import socket
import sys
import time

role, port, *plan = sys.argv[1:]
end = socket.socket()
end.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, (plan[3] if plan else "cubic").encode())
if role == "listen":
    end.bind(("10.0.0.2", int(port)))
    end.listen()
    end = end.accept()[0]
else:
    end.connect(("10.0.0.2", int(port)))
if plan:
    data, start = bytes(int(plan[0])), time.monotonic()
    for turn in range(int(plan[1])):
        time.sleep(max(0, start + turn * float(plan[2]) - time.monotonic()))
        end.sendall(data)
    end.shutdown(socket.SHUT_WR)
while end.recv(1 << 20):
    pass
