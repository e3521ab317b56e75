"""Traffic for the tests of tc, inside their namespaces. Arguments: a job, and its JSON."""
import itertools, json, select, socket, struct, sys, time

SO_TIMESTAMPNS = 35
HEADERS = 42
job, spec = sys.argv[1], json.loads(sys.argv[2])


def flood(to, offers, seconds):
    """An offer is [port, kbit/s, frame bytes]."""
    due = sorted((n * size * 8e-3 / kbit, port, size) for port, kbit, size in offers for n in range(int(seconds * kbit * 125 / size)))
    # One socket's buffer would not fill a long queue.
    sockets = itertools.cycle([socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(101)])
    start = time.monotonic()
    for at, port, size in due:
        time.sleep(max(0, start + at - time.monotonic()))
        try:
            next(sockets).sendto(bytes(size - HEADERS), socket.MSG_DONTWAIT, (to, port))
        except OSError:
            pass


def count(ports, begin, end):
    """Prints each port's kbit/s between two times after the first packet, by the kernel's stamps."""
    sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in ports]
    for each, port in zip(sockets, ports):
        each.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        each.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        each.bind(('', port))
    print('ready', file=sys.stderr, flush=True)
    seen = []
    while ready := select.select(sockets, [], [], 0.5 if seen else 30)[0]:
        if seen and min(seen[-20:])[0] > seen[0][0] + end + 0.5:
            break
        for each in ready:
            data, [(_, _, stamp)], _, _ = each.recvmsg(2000, 64)
            seconds, ns = struct.unpack('ll', stamp)
            seen.append((seconds + ns / 1e9, each.getsockname()[1], len(data) + HEADERS))
    first = min(seen)[0]
    print(json.dumps({port: sum(size for at, to, size in seen if to == port and begin <= at - first < end) / 125 / (end - begin) for port in ports}))


def probe(device, packets):
    """Puts one frame on the device for each packet. Their Ethernet address is no one's."""
    out = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    for p in packets:
        six = ':' in p['src']
        ends = b''.join(socket.inet_pton(socket.AF_INET6 if six else socket.AF_INET, p[end]) for end in ('src', 'dst'))
        if six:
            header = struct.pack('!IHBB', 6 << 28 | p['dscp'] << 22, p['bytes'] - 54, p['proto'], 64)
        else:
            header = struct.pack('!BBHIBBH', 0x45, p['dscp'] << 2, p['bytes'] - 14, 0, 64, p['proto'], 0)
        kind = 0x86DD if six else 0x0800
        frame = b'\2' * 12 + struct.pack('!H', kind) + header + ends + struct.pack('!HH9xB', p['sport'], p['dport'], p['flags'])
        out.sendto(frame.ljust(p['bytes'], b'\0'), (device, kind))


{'flood': flood, 'count': count, 'probe': probe}[job](**spec)
