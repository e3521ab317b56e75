#!/usr/bin/env bash
# Records the captures in this folder: real traffic between two network namespaces that exist only while it runs.
# Needs root, and iproute2, ethtool, tcpdump, reordercap, iperf3, ping and Node.
# Usage: pcaps/record.sh [office|mixed|late-joiner|ipv6]...
set -euo pipefail
cd "$(dirname "$0")"

client=fairlink-client-$$
server=fairlink-server-$$
server4=198.51.100.1
server6=2001:db8::1
senders=()

on_client() { ip netns exec "$client" "$@"; }
on_server() { ip netns exec "$server" "$@"; }

remove_network() {
  for namespace in "$client" "$server"; do
    [ -e "/run/netns/$namespace" ] || continue
    ip netns pids "$namespace" | xargs -r kill 2>/dev/null || true
    ip netns delete "$namespace"
  done
}
trap remove_network EXIT

add_host() { # NAMESPACE NUMBER
  ip -n "$1" address add "198.51.100.$2/24" dev eth0
  ip -n "$1" address add "2001:db8::$2/64" dev eth0 nodad
  # Without offloads, the capture holds the packets that a wire would carry.
  ip netns exec "$1" ethtool -K eth0 tso off gso off gro off tx off rx off >/dev/null
  ip -n "$1" link set eth0 up
}

create_network() { # RATE
  ip netns add "$client"
  ip netns add "$server"
  ip -n "$client" link add eth0 address 02:00:00:00:00:02 type veth peer eth0 address 02:00:00:00:00:01 netns "$server"
  add_host "$server" 1
  add_host "$client" 2
  on_client tc qdisc add dev eth0 root tbf rate "$1" burst 3028 latency 20ms
}

# Runs a command on the client after DELAY seconds.
send() { # DELAY COMMAND...
  (sleep "$1" && on_client timeout 20 "${@:2}" >/dev/null) &
  senders+=($!)
}

# An iperf3 transfer to its own server, from port 40000 + PORT.
transfer() { # DELAY ADDRESS PORT OPTION...
  on_server iperf3 --server --one-off --daemon --port "$3"
  send "$1" iperf3 --client "$2" --port "$3" --cport $((40000 + $3)) "${@:4}"
}

# TCP paced by the kernel, as if each sender had an access link of its own.
bulk() { # DELAY ADDRESS PORT RATE SECONDS
  transfer "$1" "$2" "$3" --congestion cubic --fq-rate "$4" --time "$5" --window 32K --length 8688
}

# 160 bytes of G.711 audio and an RTP header, every 20 ms.
voice() { # DELAY ADDRESS SECONDS
  transfer "$1" "$2" 5004 --udp --length 172 --bitrate 68800 --time "$3"
}

# Three hosts behind one line: a backup goes up and a download comes down, while someone calls, types and browses.
office() {
  for host in 10 11 12; do ip -n "$client" address add "192.168.1.$host/24" dev eth0; done
  ip -n "$server" route add 192.168.1.0/24 dev eth0
  on_server timeout 20 node light-traffic.mjs serve $server4 &
  transfer 2.5 $server4 5201 --bind 192.168.1.10 --congestion cubic --fq-rate 1100K --time 3 --window 16K --length 2896
  transfer 3 $server4 5202 --bind 192.168.1.11 --congestion cubic --fq-rate 12M --time 1 --window 32K --length 8688 --reverse
  transfer 1.5 $server4 5004 --bind 192.168.1.12 --udp --length 172 --bitrate 68800 --time 6
  transfer 1.5 $server4 5005 --bind 192.168.1.12 --udp --length 172 --bitrate 68800 --time 6 --reverse
  send 1.3 node light-traffic.mjs use $server4 192.168.1.12 6
}

mixed() {
  bulk 0.3 $server4 5201 4M 4
  bulk 1.8 $server4 5202 12M 1
  bulk 3.1 $server6 5203 6M 1
  voice 0.3 $server4 4
  send 0.3 ping -c 20 -i 0.2 $server4
}

late-joiner() {
  bulk 0.3 $server4 5201 6M 4
  bulk 2.3 $server4 5202 12M 1
}

ipv6() {
  bulk 0.3 $server6 5201 6M 2
  voice 0.3 $server6 2
  # Too large for one packet, so each is sent as three fragments.
  send 0.3 ping -c 10 -i 0.2 -s 3000 $server6
}

# Without iperf3's control connections. All but office hold one direction, as one link carries it.
filter_of() { # NAME
  if [ "$1" = office ]; then
    echo 'ip and (portrange 45004-45202 or port 22 or port 53 or port 80)'
  else
    echo 'ether src 02:00:00:00:00:02 and (src portrange 45004-45203 or icmp or (ip6[6] == 44))'
  fi
}

record() { # NAME
  create_network 20mbit
  on_client sysctl -qw net.ipv4.ip_local_port_range='50000 60000'
  on_client ping -c 1 -w 5 $server4 >/dev/null
  on_client ping -c 1 -w 5 $server6 >/dev/null
  ip netns exec "$server" timeout 30 tcpdump -i eth0 -s 96 -B 16384 --immediate-mode -w - "$(filter_of "$1")" >"$1.raw" &
  local recorder=$!
  sleep 1
  senders=()
  "$1"
  for sender in "${senders[@]}"; do wait "$sender"; done
  kill "$recorder"
  wait "$recorder" || true
  # Two processors can hand packets to tcpdump a few microseconds out of order.
  reordercap "$1.raw" "$1.pcap"
  rm "$1.raw"
  remove_network
}

[ $# -gt 0 ] || set -- office mixed late-joiner ipv6
for name in "$@"; do
  case $name in
    office | mixed | late-joiner | ipv6) record "$name" ;;
    *) echo "unknown capture \"$name\"; choose from office, mixed, late-joiner, ipv6" >&2 && exit 2 ;;
  esac
done
