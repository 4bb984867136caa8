"""Writes a capture of a made-up shop, which config/policy.yaml fits. Ordinary clients browse, one
address floods the search for a while, a tenant orders a few very large reports, and a scanner
sends malformed requests. The same arguments always give the same bytes."""
import argparse
import heapq
import random
import socket
import struct
import sys
from dataclasses import dataclass
from typing import BinaryIO, Callable, Iterator, NamedTuple

SECOND = 1_000_000  # times are in microseconds
START = 1_772_445_600 * SECOND  # 2026-03-02T10:00:00Z
STORY = 600 * SECOND  # it repeats until there are enough requests
STORY_REQUESTS = 12_000  # nearly one telling
SERVER = socket.inet_aton("192.0.2.80")
ROUND_TRIP = 400

FIN, SYN, PUSH, ACK = 0x01, 0x02, 0x08, 0x10
FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
RECORD_HEADER = struct.Struct("<IIII")
IP_AND_TCP = struct.Struct("!BBHIBBH8sHHIIBBHHH")

TimedFrame = tuple[int, bytes]


class Exchange(NamedTuple):
    takes: int
    request: bytes
    answer: bytes


def word_sum(data: bytes) -> int:
    """The sum of RFC 1071, which is the remainder by 0xFFFF."""
    return int.from_bytes(data + b"\0" * (len(data) % 2), "big") % 0xFFFF


class Side:
    """One direction of a TCP connection."""

    def __init__(self, source: tuple[bytes, int], sink: tuple[bytes, int], sequence: int) -> None:
        self.addresses = source[0] + sink[0]
        self.address_sum = word_sum(self.addresses)
        self.ports = source[1], sink[1]
        self.ethernet = b"\2\0" + sink[0] + b"\2\0" + source[0] + b"\x08\x00"
        self.sequence = sequence

    def send(self, time: int, peer: "Side", flags: int, payload: bytes = b"") -> TimedFrame:
        """Returns the frame with its record's header."""
        length = 40 + len(payload)
        acknowledged = peer.sequence if flags & ACK else 0
        ip_sum = 0x4500 + length + 0x4000 + 0x4006 + self.address_sum
        tcp_sum = (self.address_sum + 6 + length - 20 + sum(self.ports) + self.sequence
                   + acknowledged + 0x5000 + flags + word_sum(payload))
        headers = IP_AND_TCP.pack(0x45, 0, length, 0x4000, 64, 6, -ip_sum % 0xFFFF, self.addresses,
                                  *self.ports, self.sequence, acknowledged, 0x50, flags, 0xFFFF,
                                  -tcp_sum % 0xFFFF, 0)
        self.sequence += len(payload) + bool(flags & (SYN | FIN))
        record = RECORD_HEADER.pack(*divmod(START + time, SECOND), 14 + length, 14 + length)
        return time, record + self.ethernet + headers + payload


def request(target: str, *fields: str) -> bytes:
    return "\r\n".join([f"GET {target} HTTP/1.1", "Host: shop.example", "User-Agent: sample/1.0",
                        "Accept: application/json", *fields, "", ""]).encode()


def answer(status: str, size: int) -> bytes:
    return (f"HTTP/1.1 {status}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {size}\r\n\r\n").encode() + b"0".ljust(size)


def browse(dice: random.Random) -> Exchange:
    roll, item = dice.random(), int(dice.random() * 9000) + 1000
    if roll < 0.3:
        target, takes = "/search?prefix=" + "teapot"[:2 + item % 5], 20_000
    elif roll < 0.4:
        target, takes = f"/items?ids={item},{item + 7}", 9_000
    else:
        target, takes = f"/items/{item}", 4_000
    status = "404 Not Found" if roll > 0.98 else "200 OK"
    return Exchange(int(takes * (0.5 + dice.random())), request(target),
                    answer(status, 60 + item % 200))


def flood(dice: random.Random) -> Exchange:
    letter = chr(ord("a") + int(dice.random() * 26))
    return Exchange(15_000, request("/search?prefix=" + letter), answer("200 OK", 240))


def export(dice: random.Random) -> Exchange:
    pages = 15 + int(dice.random() * 20)
    return Exchange(pages * 150_000, request(f"/reports/pdf?pages={pages}", "X-Tenant: acme"),
                    answer("200 OK", 1200))


def scan(_dice: random.Random) -> Exchange:
    return Exchange(300, request("/admin", "Host: localhost"), answer("400 Bad Request", 2))


@dataclass(frozen=True)
class Client:
    address: str
    ask: Callable[[random.Random], Exchange]
    pause: float  # seconds between an answer and the next request, on average
    requests_per_connection: int
    active: tuple[int, int] = (0, STORY)  # within each telling

    def next_time(self, dice: random.Random, after: int) -> int:
        time = after + int(self.pause * SECOND * (0.2 + 1.6 * dice.random()))
        while not self.active[0] <= time % STORY < self.active[1]:
            time += (self.active[0] - time) % STORY
        return time


CLIENTS = [
    *(Client(f"198.51.100.{10 + n}", browse, 1 + n / 8, 20) for n in range(40)),
    Client("203.0.113.66", flood, 0.015, 100, (120 * SECOND, 240 * SECOND)),
    Client("203.0.113.7", export, 6, 5, (390 * SECOND, STORY)),
    Client("203.0.113.200", scan, 0.1, 1, (320 * SECOND, 335 * SECOND)),
]


class Story:
    def __init__(self, requests: int, seed: int) -> None:
        self.requests_left = requests
        self.dice = random.Random(seed)  # only random() is the same in every version of Python

    def frames_of(self, client: Client) -> Iterator[TimedFrame]:
        time, port = client.next_time(self.dice, 0), 0
        while True:
            yield time, b""  # waits until it is this client's turn
            if not self.requests_left:
                return
            port = (port + 1) % 28_000
            ends = (socket.inet_aton(client.address), 32_768 + port), (SERVER, 80)
            near = Side(*ends, int(self.dice.random() * 2**31))
            far = Side(*ends[::-1], int(self.dice.random() * 2**31))
            for time, frame in self.connection(client, near, far, time):
                yield time, frame
            time = client.next_time(self.dice, time)

    def connection(self, client: Client, near: Side, far: Side, time: int) -> Iterator[TimedFrame]:
        yield near.send(time, far, SYN)
        yield far.send(time + 20, near, SYN | ACK)
        time += ROUND_TRIP
        yield near.send(time, far, ACK)
        for _ in range(client.requests_per_connection):
            if not self.requests_left:
                break
            self.requests_left -= 1
            exchange = client.ask(self.dice)
            yield near.send(time, far, PUSH | ACK, exchange.request)
            yield far.send(time + exchange.takes, near, PUSH | ACK, exchange.answer)
            ended = time + exchange.takes + ROUND_TRIP
            time = client.next_time(self.dice, ended)
            if time - ended > 15 * SECOND:
                time = ended
                break
            yield time, b""
        yield near.send(time, far, FIN | ACK)
        yield far.send(time + 20, near, FIN | ACK)
        yield near.send(time + ROUND_TRIP, far, ACK)


def write_sample(out: BinaryIO, requests: int = STORY_REQUESTS, seed: int = 1) -> None:
    story = Story(requests, seed)
    out.write(FILE_HEADER)
    out.writelines(frame for _, frame in heapq.merge(*map(story.frames_of, CLIENTS)))


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number above 0')
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/sample", description=__doc__)
    parser.add_argument("file", type=argparse.FileType("wb"), help="- is standard output")
    parser.add_argument("--requests", type=positive, default=STORY_REQUESTS,
                        help="the story repeats until there are so many (default %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with options.file as out:
        write_sample(out, options.requests, options.seed)


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"tools/sample: {error}")
