# Leaves the TUN device of this name as another program might: with all TCP offloads, and a longer offload header.
# It prints the size of the header that it found.
import fcntl, os, struct, sys

TUNSETIFF, TUNSETOFFLOAD, TUNGETVNETHDRSZ, TUNSETVNETHDRSZ = 0x400454CA, 0x400454D0, 0x800454D7, 0x400454D8

device = os.open("/dev/net/tun", os.O_RDWR)
fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", sys.argv[1].encode(), 0x5001))
print(struct.unpack("i", fcntl.ioctl(device, TUNGETVNETHDRSZ, bytes(4)))[0])
fcntl.ioctl(device, TUNSETOFFLOAD, 0x0F)
fcntl.ioctl(device, TUNSETVNETHDRSZ, struct.pack("i", 12))
