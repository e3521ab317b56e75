"""A UDP peer that sets and reads the traffic class, as Node cannot: ROLE ADDRESS PORT NUMBER... It prints JSON."""
import json
import socket
import sys

role, address, port, *numbers = sys.argv[1:]
family, _, _, _, place = socket.getaddrinfo(address, port, type=socket.SOCK_DGRAM)[0]
if family == socket.AF_INET6:
    level, mark, report = socket.IPPROTO_IPV6, socket.IPV6_TCLASS, socket.IPV6_RECVTCLASS
else:
    level, mark, report = socket.IPPROTO_IP, socket.IP_TOS, socket.IP_RECVTOS
peer = socket.socket(family, socket.SOCK_DGRAM)
peer.setsockopt(level, report, 1)
peer.settimeout(20)


def send(traffic_class, to=place):
    peer.setsockopt(level, mark, traffic_class)
    peer.sendto(b"marked", to)


def receive():
    _, [(_, _, value)], _, sender = peer.recvmsg(2048, 64)
    return int.from_bytes(value, sys.byteorder), sender


def ask(traffic_class):
    send(traffic_class)
    return receive()[0]


def answer():
    """Replies with every bit flipped, so that a reply cannot pass for its request."""
    traffic_class, sender = receive()
    send(255 - traffic_class, sender)
    return traffic_class


if role == "answer":
    peer.bind(place)
    print("listening on", peer.getsockname()[1], "now", file=sys.stderr, flush=True)
    print(json.dumps([answer() for _ in range(int(numbers[0]))]))
else:
    print(json.dumps([{"send": send, "ask": ask}[role](int(number)) for number in numbers]))
