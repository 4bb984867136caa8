"""Frames and capture files, built by hand. A packet is (nanoseconds, link type, bytes)."""
import contextlib
import socket
import ssl
import struct

START = 1_772_445_600 * 10**9
ETHERNET, RAW, COOKED = 1, 101, 113
LINK_HEADERS = {ETHERNET: bytes([2] * 12) + b"\x08\x00", RAW: b"", COOKED: bytes(14) + b"\x08\x00"}
SERVER = "198.51.100.1"


def ip(source, destination, payload, protocol=6, ident=0, place=0):
    return struct.pack("!BxHHHBBxx4s4s", 0x45, 20 + len(payload), ident, place, 64, protocol,
                       socket.inet_aton(source), socket.inet_aton(destination)) + payload


def fragments(packet, ident, size=32):
    """Last first."""
    ends, payload = [socket.inet_ntoa(packet[at:at + 4]) for at in (12, 16)], packet[20:]
    return [ip(*ends, payload[at:at + size], packet[9], ident,
               at // 8 | (0x2000 if at + size < len(payload) else 0))
            for at in reversed(range(0, len(payload), size))]


def vxlan(packet):
    udp = struct.pack("!HHHxxB7x", 50000, 4789, 30 + len(packet), 8)
    return ip("10.0.0.1", "10.0.0.2", udp + LINK_HEADERS[ETHERNET] + packet, protocol=17)


def client_hello(name):
    hello = ssl.MemoryBIO()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with contextlib.suppress(ssl.SSLWantReadError):
        context.wrap_bio(ssl.MemoryBIO(), hello, server_hostname=name).do_handshake()
    return hello.read()


def exchange(target, port, client="192.0.2.1", padding=0):
    """The IP packets of a connection with one request."""
    request = f"GET {target} HTTP/1.1\r\nX-Pad: {'x' * padding}\r\nHost: shop\r\n\r\n".encode()
    answer = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"
    return conversation(request, answer, port, client)


def conversation(request, answer, port, client):
    steps = [(0, 0x02, b""), (1, 0x12, b""), (0, 0x18, request), (1, 0x18, answer),
             (0, 0x11, b""), (1, 0x11, b"")]
    ends, seqs, packets = [(client, port), (SERVER, 80)], [1000, 5000], []
    for side, flags, payload in steps:
        (source, source_port), (destination, destination_port) = ends[side], ends[1 - side]
        header = struct.pack("!HHIIBBH4x", source_port, destination_port, seqs[side],
                             seqs[1 - side], 0x50, flags, 65535)
        packets.append(ip(source, destination, header + payload))
        seqs[side] += len(payload) + bool(flags & 0x03)
    return packets


def at(second, packets, link=ETHERNET):
    return [(START + int(second * 10**9), link, LINK_HEADERS[link] + each) for each in packets]


def pcap(packets, order="<", nanoseconds=False, snap=65535):
    magic, unit = (0xa1b23c4d, 1) if nanoseconds else (0xa1b2c3d4, 1000)
    return struct.pack(order + "IHH8xII", magic, 2, 4, snap, packets[0][1]) + b"".join(
        struct.pack(order + "IIII", time // 10**9, time % 10**9 // unit, len(frame), len(frame))
        + frame for time, _, frame in packets)


def frames_of(path):
    data, frames = path.read_bytes()[24:], []
    while data:
        end = 16 + struct.unpack_from("=I", data, 8)[0]
        frames.append(data[16:end])
        data = data[end:]
    return frames


def pcapng(packets, order="<", resolution=6, offset=0):
    """One section, with an interface for each link type."""
    def block(kind, layout, *fields, tail=b""):
        body = struct.pack(order + layout, *fields) + tail + bytes(-len(tail) % 4)
        length = struct.pack(order + "I", 12 + len(body))
        return struct.pack(order + "I", kind) + length + body + length

    per_second = 2**(resolution & 0x7f) if resolution & 0x80 else 10**resolution
    links = []
    data = block(0x0a0d0d0a, "IHHq", 0x1a2b3c4d, 1, 0, -1) + block(4, "I", 0)
    for time, link, frame in packets:
        if link not in links:
            links.append(link)
            data += block(1, "HxxIHHBxxxHHq", link, 9000 + link, 9, 1, resolution, 14, 8, offset)
        ticks = (time - offset * 10**9) * per_second // 10**9
        data += block(6, "IIIII", links.index(link), ticks >> 32, ticks & 0xffffffff, len(frame),
                      len(frame), tail=frame)
    return data
